"""Smoothed aggregation (Vaněk, Mandel and Brezina, Computing 56, 1996) on PyAMG's aggregation.

PyAMG groups the nodes and fits the candidates. The products and the cycle use the shared kernels.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .. import kernels
from ..arrays import Indices, Matrix, Vector, diagonal_matrix, narrow
from ..operators import Operator, multiply

COARSEST = 120
SWEEPS = 2
# The smoother damps the eigenvalues of diag(M)⁻¹M between this share of the largest and it.
SMOOTHED_SHARE = 1 / 6


@dataclass
class Level:
    M: Operator
    inverse_diagonal: Vector
    weights: list[float]
    P: Operator

    def smooth(self, r: Vector, x: Vector | None) -> Vector:
        """Chebyshev smoothing, as Jacobi sweeps damped by the polynomial's reciprocal roots."""
        relax = kernels.for_size(len(r)).relax
        for weight in self.weights:
            if x is None:
                x = weight * self.inverse_diagonal * r
            else:
                x = relax(self.M.matrix, self.inverse_diagonal, r, x, weight)
        assert x is not None
        return x


class Hierarchy:
    """The levels of one matrix. `aggregates` from an earlier one are reused where they fit."""

    def __init__(
        self, M: Matrix, nodes: Indices, candidates: Vector, aggregates: list[Indices]
    ) -> None:
        self.levels: list[Level] = []
        self.aggregates: list[Indices] = []
        reusable = aggregates if aggregates and len(aggregates[0]) == M.shape[0] else []
        while M.shape[0] > COARSEST:
            earlier = reusable[len(self.levels) :][:1]
            fits = earlier and len(earlier[0]) == M.shape[0]
            groups = earlier[0] if fits else _aggregate(M, nodes)
            T, candidates, nodes = _tentative(groups, candidates)
            if T.shape[1] > 0.9 * M.shape[0]:
                break
            self.aggregates.append(groups)
            level = _level(M, T)
            self.levels.append(level)
            M = multiply(level.P.T.matrix, M, level.P.matrix)
        self._coarsest = _definite_inverse(M)

    def cycle(self, r: Vector, depth: int = 0) -> Vector:
        """One V-cycle from zero: a fixed, symmetric positive definite operator."""
        if depth == len(self.levels):
            return self._coarsest @ r
        level = self.levels[depth]
        x = level.smooth(r, None)
        coarse = self.cycle(level.P.T @ level.M.residual(r, x), depth + 1)
        return level.smooth(r, level.P.added_to(x, coarse))


def _aggregate(M: Matrix, nodes: Indices) -> Indices:
    """Return each unknown's aggregate, or −1 for those coupled to no other node."""
    from pyamg.aggregation.aggregate import standard_aggregation

    count = int(nodes[-1]) + 1
    leaders = M if count == M.shape[0] else M[np.flatnonzero(np.diff(nodes, prepend=-1))]
    parts = leaders.data, nodes.astype(np.int32)[leaders.indices], leaders.indptr
    membership = sp.csr_matrix(standard_aggregation(sp.csr_matrix(parts, shape=(count, count)))[0])
    groups = np.full(count, -1, dtype=np.int32)
    groups[np.diff(membership.indptr) > 0] = membership.indices
    return groups[nodes]


def _tentative(groups: Indices, candidates: Vector) -> tuple[Matrix, Vector, Indices]:
    """Orthonormalise the candidates on each aggregate, and drop those that are dependent there."""
    from pyamg.aggregation.tentative import fit_candidates

    member = groups >= 0
    parts = np.ones(int(member.sum())), groups[member], np.r_[0, np.cumsum(member)]
    membership = narrow(sp.csr_array(parts, shape=(len(groups), max(int(groups.max()) + 1, 1))))
    T, coarse = fit_candidates(sp.csr_matrix(membership), candidates, tol=1e-8)
    T = narrow(sp.csr_array(T.tocsr()))
    kept = np.flatnonzero(np.abs(coarse).max(axis=1) > 0)
    if len(kept) < T.shape[1]:
        T = T[:, kept]
    return T, coarse[kept], kept // candidates.shape[1]


def _level(M: Matrix, T: Matrix) -> Level:
    operator = Operator(M)
    diagonal = np.abs(kernels.for_size(M.nnz).diagonal(M))
    inverse = 1 / np.where(diagonal > 0, diagonal, np.inf)
    radius = _spectral_radius(operator, inverse)
    smoother = sp.csr_array(
        (M.data * np.repeat(inverse * (-4 / 3 / radius), np.diff(M.indptr)), M.indices, M.indptr),
        shape=M.shape,
    )
    smoother.data[
        M.indices == np.repeat(np.arange(M.shape[0], dtype=np.int32), np.diff(M.indptr))
    ] += 1
    P = multiply(smoother, T)  # (I − ω diag(M)⁻¹M) T
    high, low = 1.05 * radius, SMOOTHED_SHARE * radius
    angles = np.pi * (np.arange(SWEEPS) + 0.5) / SWEEPS
    roots = (high + low) / 2 + (high - low) / 2 * np.cos(angles)
    return Level(operator, inverse, (1 / roots).tolist(), Operator(P))


def _spectral_radius(M: Operator, inverse_diagonal: Vector, steps: int = 8) -> float:
    """Estimate ρ(diag(M)⁻¹M) by Lanczos, rounded up by the few percent that it falls short."""
    scale = np.sqrt(inverse_diagonal)
    kernel = kernels.for_size(len(scale))
    w = np.random.default_rng(0).random(len(scale)) - 0.5
    length = kernel.norm(w)
    basis: list[Vector] = []
    tridiagonal = np.zeros((steps + 1, steps))
    for j in range(steps):
        basis = [*basis[-1:], w / length]
        w = scale * (M @ (scale * basis[-1]))
        *_, tridiagonal[j, j], length = kernel.orthogonalise(w, basis)
        if length < 1e-8:
            break
        tridiagonal[j + 1, j] = length
    return 1.04 * float(np.abs(np.linalg.eigvalsh(tridiagonal[:steps])).max())


def _definite_inverse(M: Matrix) -> Matrix:
    """Invert |M|. A slightly indefinite matrix shows its negative modes on the coarsest level."""
    scale = np.abs(M.diagonal())
    scale = 1 / np.sqrt(np.where(scale > 0, scale, 1.0))
    if M.shape[0] > 10 * COARSEST:  # coarsening stopped because nothing is coupled
        return diagonal_matrix(scale**2)
    values, vectors = np.linalg.eigh(scale[:, None] * M.toarray() * scale)
    sizes = np.maximum(np.abs(values), 1e-10 * np.abs(values).max(initial=0.0) or 1.0)
    vectors *= scale[:, None]
    return Operator(np.einsum("ik,jk->ij", vectors / sizes, vectors))
