"""Smoothed aggregation (Vaněk, Mandel and Brezina, Computing 56, 1996) on PyAMG's aggregates.

Every level keeps the finest one's unknowns per node. The products and the cycle use the shared
kernels.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ..linalg import kernels
from ..linalg.arrays import Indices, RowMatrix, Vector, narrow
from ..linalg.chebyshev import dampings
from ..linalg.operators import Operator, multiply
from .levels import aggregate, definite_inverse, repays_two_visits

COARSEST = 60
SWEEPS = 2
# The smoother damps the eigenvalues of diag(M)⁻¹M between this share of the largest and it.
SMOOTHED_SHARE = 1 / 10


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


class NodalHierarchy:
    """`candidates` holds the smooth fields as (nodes, unknowns per node, fields).

    `aggregates` from an earlier hierarchy are reused where they fit.
    """

    def __init__(self, M: RowMatrix, candidates: Vector, aggregates: Sequence[Indices]) -> None:
        self.levels: list[Level] = []
        self.aggregates: list[Indices] = []
        reusable = aggregates if aggregates and len(aggregates[0]) == len(candidates) else []
        width = candidates.shape[1]
        M = M if width == 1 else M.tobsr((width, width))
        while M.shape[0] > COARSEST:
            depth = len(self.levels)
            groups = reusable[depth] if depth < len(reusable) else aggregate(M)
            if not 0 <= groups.max() < 0.9 * len(groups):
                break
            self.aggregates.append(groups)
            T, candidates = _tentative(groups, candidates)
            level, M = _coarsen(M, T)
            self.levels.append(level)
        self._coarsest = definite_inverse(M, 2 ** sum(map(self._twice, range(len(self.levels)))))

    def cycle(self, r: Vector, depth: int = 0, x: Vector | None = None) -> Vector:
        """One cycle: a fixed, symmetric positive definite operator."""
        if depth == len(self.levels):
            return self._coarsest @ r
        level = self.levels[depth]
        x = level.smooth(r, x)
        coarse_r = level.P.T @ level.M.residual(r, x)
        coarse = self.cycle(coarse_r, depth + 1)
        if self._twice(depth):
            coarse = self.cycle(coarse_r, depth + 1, coarse)
        return level.smooth(r, level.P.added_to(x, coarse))

    def _twice(self, depth: int) -> bool:
        fine, *coarser = (level.M.matrix for level in self.levels[depth:])
        return bool(coarser) and repays_two_visits(fine, coarser[0])


def _tentative(groups: Indices, candidates: Vector) -> tuple[RowMatrix, Vector]:
    """Give each aggregate the leading singular vectors of the candidates on it."""
    member = groups >= 0
    F, groups = candidates[member], groups[member]
    count, (width, fields) = int(groups.max()) + 1, F.shape[1:]
    gram = np.empty((count, fields, fields))
    for i, j in zip(*np.tril_indices(fields), strict=True):
        gram[:, i, j] = np.bincount(groups, np.einsum("nk,nk->n", F[..., i], F[..., j]), count)
    squares, V = (found[..., -width:] for found in np.linalg.eigh(gram))
    lengths = np.sqrt(np.where(squares > 1e-12 * squares[:, -1:], squares, 0.0))[:, None]
    blocks = F @ (V / np.where(lengths > 0, lengths, np.inf))[groups]
    parts = blocks, groups, np.r_[0, np.cumsum(member)].astype(np.int32)
    T = sp.bsr_array(parts, shape=(width * len(member), width * count))
    return T if width > 1 else narrow(sp.csr_array(T.tocsr())), (V * lengths).swapaxes(1, 2)


def _coarsen(M: RowMatrix, T: RowMatrix) -> tuple[Level, RowMatrix]:
    """Return the level of M, and the next level's matrix PᵀMP."""
    diagonal = np.abs(M.diagonal())
    inverse = 1 / np.where(diagonal > 0, diagonal, np.inf)
    # Single precision entries halve the traffic. Vectors stay double, so the cycle stays linear.
    fits = diagonal.min(where=diagonal > 0, initial=1) > 1e-25 and diagonal.max() < 1e25
    lean = Operator(M, single=fits)
    radius = _spectral_radius(lean, inverse)
    P = _smoothed(M, T, 4 / 3 / radius * inverse)
    weights = dampings(SMOOTHED_SHARE * radius, 1.05 * radius, SWEEPS)
    level = Level(lean, inverse, weights, Operator(P, single=True))
    return level, multiply(level.P.T.matrix, M, level.P.matrix)


def _smoothed(M: RowMatrix, T: RowMatrix, damping: Vector) -> RowMatrix:
    """Return (I − diag(damping) M) T."""
    P, nodes = multiply(M, T), len(M.indptr) - 1
    width, lengths = M.shape[0] // nodes, np.diff(P.indptr)
    blocks = P.data.reshape(-1, width, width)
    blocks *= np.repeat(-damping.reshape(nodes, width, 1), lengths, axis=0)
    groups = T.indices if len(T.indices) == nodes else np.full(nodes, -1)
    own = np.flatnonzero(P.indices == np.repeat(groups, lengths))
    if len(own) != nodes:  # T does not fit into the pattern of MT, so it takes the slower sum
        return P + T
    blocks[own] += T.data.reshape(-1, width, width)
    return P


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
    return 1.04 * float(np.abs(np.linalg.eigvalsh(tridiagonal[:steps])).max()) or 1.0
