"""Monolithic multigrid for a flow, or for a convective block alone.

1. Find the components of each field, and change a hierarchical basis to the nodal one
   (`change_of_basis.py`). Renumber by reverse Cuthill–McKee, which speeds the sweeps up.
2. Aggregate each field by itself (`by_fields.py`), until a level is small enough to factor.
3. Smooth with sweeps on the upwinded block (`block_smoother.py`), in a V-cycle.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sp

from ..framework.inner_solvers import Solve, Transposable, transposed_solve
from ..linalg.arrays import (
    Indices,
    Matrix,
    Vector,
    diagonal_matrix,
    injection,
    narrow,
    row_range,
    scaled,
)
from ..linalg.blocks import submatrix
from ..linalg.components import components_of_a_flow, within_components
from ..linalg.operators import Operator, multiply
from ..linalg.structure import held_by_penalty
from .by_fields import ByFields, Unknowns
from .change_of_basis import to_hierarchical
from .hierarchy import Hierarchy
from .reuse import KeptForAFlow, Links

# Coarser levels no longer resolve a flow, and cost more steps than their factors would.
COARSEST = 4_000
SMALLEST_COARSENED = 1_000
# Of the Schur complement's diagonal. It lets the coarsest matrix of an enclosed flow be factored.
SHIFT = 1e-7


class MonolithicMultigrid:
    """Build multigrid cycles for the matrices of a sequence of flows.

    From one matrix to the next it keeps the whole cycle, while its action on a smooth vector stays
    within a fifth. Beyond that it keeps the aggregates and transfers, for as long as the symmetric
    part of the diagonal blocks keeps its shape.

    Attributes
    ----------
    sizes : list of int
        The number of unknowns on each level of the latest cycle, from the finest down.
    reused : str or None
        What it has of an earlier one: "cycle", "transfers" or nothing.
    """

    def __init__(self) -> None:
        self.sizes: list[int] = []
        self.reused: str | None = None
        self._kept: KeptForAFlow | None = None
        self._links: Links | None = None
        self._places: list[Indices] = []

    def cycle(
        self,
        K: Matrix,
        transported: Sequence[Indices],
        multipliers: Sequence[Indices],
        factor: Callable[[Matrix], Solve],
    ) -> Solve:
        """Build one V-cycle for the rows and columns of K that belong to the given fields.

        Rows that fix a boundary value, by the identity or by a penalty, are solved first.

        Parameters
        ----------
        K : scipy.sparse.csr_array
            The matrix, with sorted indices. The rows of a field may have either sign.
        transported : sequence of ndarray
            The unknowns of each field that diffuses and may be convected, such as a velocity or a
            temperature, in ascending order.
        multipliers : sequence of ndarray
            The same for each field that constrains those, such as a pressure. There may be none.
        factor : callable
            Returns an exact solve with an unsymmetric matrix, for the coarsest level.

        Returns
        -------
        callable
            It takes a residual of all of K, and returns a correction that is zero outside the
            given fields. It is a fixed linear operator, but not a symmetric one. Pass it to
            `transposed_solve` for its transpose.
        """
        diagonal = K.diagonal()
        held, inverse = held_by_penalty(K, diagonal), np.zeros(len(diagonal))
        for field in *transported, *multipliers:
            inverse[field[held[field]]] = 1 / diagonal[field[held[field]]]
        free = ~held & (np.diff(K.indptr) > 0)
        transported, multipliers = (
            [field[free[field]] for field in fields if free[field].any()]
            for fields in (transported, multipliers)
        )
        if not transported:
            self.sizes, self.reused = [len(diagonal)], None
            return lambda r: inverse * r
        cycle = self._on_free_unknowns(K, transported, multipliers, factor)
        if not inverse.any():
            return cycle
        whole = Operator(K)

        def transposed(r: Vector) -> Vector:
            z = transposed_solve(cycle)(r)
            return z + inverse * whole.T.residual(r, z)

        return Transposable(
            lambda r: (z := inverse * r) + cycle(whole.residual(r, z)), lambda: transposed
        )

    def _on_free_unknowns(
        self,
        K: Matrix,
        transported: Sequence[Indices],
        multipliers: Sequence[Indices],
        factor: Callable[[Matrix], Solve],
    ) -> Solve:
        places = [*transported, *multipliers]
        self.reused = "transfers" if self._still_serves(K, places) else None
        if self.reused and self._kept and self._kept.serves(K):
            self.reused = "cycle"
            return self._kept.cycle
        self._kept = None  # which frees its memory for the next
        if not self.reused:
            self._start(K, transported, multipliers)
            self._places, self._links = places, Links(K, np.concatenate(transported))
        W, R = self._W, self._R
        finest, coarsening = multiply(R.matrix, K, W.matrix), ByFields(self._levels)
        self.sizes = [finest.shape[0]]

        def factored(M: Matrix) -> Solve:
            return factor(_shifted(M, len(coarsening.current.components)))

        def solver_for(M: Matrix) -> Solve | None:
            self.sizes.append(M.shape[0])
            return factored(M) if M.shape[0] <= COARSEST else None

        if finest.shape[0] < SMALLEST_COARSENED:
            solve = factored(finest)
        else:
            levels = Hierarchy(finest, coarsening, coarsening.smoother, solver_for, twice=False)
            solve = Transposable(levels.cycle, lambda: levels.transposed().cycle)
        cycle = Transposable(
            lambda r: W @ solve(R @ r), lambda: lambda r: R.T @ transposed_solve(solve)(W.T @ r)
        )
        self._kept = KeptForAFlow(cycle, K, transported)
        return self._kept.cycle

    def _still_serves(self, K: Matrix, places: Sequence[Indices]) -> bool:
        if self._links is None or K.shape[0] != self._W.matrix.shape[0]:
            return False
        same = len(places) == len(self._places) and all(map(np.array_equal, places, self._places))
        return same and self._links.are_like_those_of(K)

    def _start(
        self, K: Matrix, transported: Sequence[Indices], multipliers: Sequence[Indices]
    ) -> None:
        """Find W, which takes the finest level's unknowns to K's, and R, for its residuals."""
        self._links, size, signs = None, K.shape[0], np.ones(K.shape[0])
        columns, components = [], [np.zeros(0, np.int32)]
        for field in transported:
            F = submatrix(K, field, field)
            if np.sign(F.diagonal()).sum() < 0:
                F, signs[field] = -F, -1.0
            basis, labels = _basis_and_components(F)
            columns.append(multiply(injection(field, size), basis))
            components.append(labels + int(components[-1].max(initial=-1)) + 1)
        columns += [injection(field, size) for field in multipliers]
        fields = np.repeat(np.arange(len(multipliers)), [len(field) for field in multipliers])
        self._levels = [Unknowns(np.concatenate(components), fields)]
        W = narrow(sp.csr_array(sp.hstack(columns, format="csr")))
        self._W, self._R = Operator(W), Operator(scaled(W, signs, np.ones(W.shape[1])).T)


def _basis_and_components(F: Matrix) -> tuple[Matrix, Indices]:
    """Components that F does not couple are told apart too, as a later matrix may couple them."""
    from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

    C = within_components(F, components_of_a_flow(F))
    graph = sp.csr_matrix(C)
    labels = connected_components(graph, connection="strong")[1]
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    basis, T = injection(order, len(order)), to_hierarchical(C)
    return basis if T is None else multiply(T, basis), labels[order]


def _shifted(K: Matrix, n: int) -> Matrix:
    """The multipliers follow the first n unknowns."""
    diagonal, below = np.abs(K.diagonal()), row_range(K, n, K.shape[0])
    weights = (np.arange(K.shape[0]) < n) / np.where(diagonal > 0, diagonal, np.inf)
    s = np.asarray(below.multiply(K[:, n:].T) @ weights)
    shifts = np.r_[np.zeros(n), np.where((s != 0) | (diagonal[n:] > 0), SHIFT * s, 1.0)]
    return sp.csr_array(K - diagonal_matrix(shifts)).sorted_indices()
