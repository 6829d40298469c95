"""One algebraic multigrid cycle as an inner solve. It needs the matrix alone, and no mesh."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ..framework.inner_matrix import InnerMatrix
from ..framework.interfaces import InnerSolver, Solve
from ..linalg import kernels
from ..linalg.arrays import Indices, Matrix, Vector
from ..linalg.diagonals import diagonal_of
from ..linalg.operators import multiply
from ..linalg.structure import has_penalties, held_by_penalty
from ..systems.one_triangle import already_decided
from ..systems.system import System
from .acceleration import accelerated
from .hierarchy import Hierarchy
from .nodal_hierarchy import NodalHierarchy
from .penalised import nodal_cycle
from .reuse import Kept

# A solve to the default tolerance visits each entry of a block, and those around it, this often.
VISITS = 400


class Multigrid(InnerSolver):
    """One smoothed aggregation cycle, for blocks that come from a 2-D or 3-D mesh."""

    name = "multigrid"
    read_only = True
    _kept: Kept | None = None
    _aggregates: Sequence[Indices] = ()

    def factor(self, matrix: InnerMatrix) -> None:
        kernels.expect(VISITS * matrix.base.nnz)
        self._solve = self._around_nodes(matrix) or self._build(
            matrix.base if matrix.gram is None else matrix.formed, matrix.nodes, matrix.candidates
        )

    def solve(self, r: Vector) -> Vector:
        return self._solve(r)

    def _around_nodes(self, matrix: InnerMatrix) -> Solve | None:
        if matrix.gram is None:
            return None
        with already_decided():
            pair = System(matrix.base, matrix.gram).fixed()
        return nodal_cycle(pair, pair.A, matrix.weight, pair.nodal_basis, self._build)

    def _build(self, M: Matrix, nodes: Indices | None, candidates: Vector | None) -> Solve:
        if nodes is None:
            smooth = None if candidates is None else _without_held(M, candidates)
            return self._reused(M, smooth) or self._by_unknowns(M, smooth)
        size = M.shape[0]
        candidates = np.ones((size, 1)) if candidates is None else candidates
        candidates = _without_held(M, candidates)
        counts = np.bincount(nodes)
        width = int(counts.max())
        if width * len(counts) > size:  # dummy unknowns give every node the same number
            places = (
                np.arange(size)
                + (width * np.arange(len(counts)) - np.cumsum(counts) + counts)[nodes]
            )
            E = sp.csr_array(
                (np.ones(size), (places, np.arange(size))), (width * len(counts), size)
            )
            cycle = self._build(
                multiply(E, M, E.T), np.arange(E.shape[0]) // width, np.asarray(E @ candidates)
            )
            return lambda r: cycle(E @ r)[places]
        fields = np.pad(candidates, ((0, 0), (0, max(width - candidates.shape[1], 0))))
        fields = fields.reshape(len(counts), width, -1)
        return self._reused(M, fields) or self._by_nodes(M, fields)

    def _reused(self, M: Matrix, fields: Vector | None) -> Solve | None:
        cycle = self._kept.cycle_for(M, fields) if self._kept else None
        if cycle is None:
            self._kept = None  # which frees its memory for the next
        return cycle

    def _by_unknowns(self, M: Matrix, smooth: Vector | None) -> Solve:
        hierarchy = Hierarchy(M, smooth)
        prolongations = [level.P for level in hierarchy.levels if level.P is not None]
        self._kept = Kept(hierarchy.cycle, M, prolongations, smooth)
        return hierarchy.cycle

    def _by_nodes(self, M: Matrix, fields: Vector) -> Solve:
        hierarchy = NodalHierarchy(M, fields, self._aggregates)
        levels, self._aggregates = hierarchy.levels, hierarchy.aggregates
        cycle = accelerated(hierarchy.cycle, levels[0].M) if levels else hierarchy.cycle
        self._kept = Kept(cycle, M, [level.P for level in levels], fields)
        return cycle


def _without_held(M: Matrix, candidates: Vector) -> Vector:
    """A smooth field vanishes where a penalty holds it, or no coarse function there could move."""
    diagonal = np.abs(diagonal_of(M))
    if not has_penalties(diagonal[diagonal > 0]):
        return candidates
    return candidates * ~held_by_penalty(M, diagonal)[:, None]
