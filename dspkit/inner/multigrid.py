"""One algebraic multigrid cycle as an inner solve. It needs the matrix alone, and no mesh."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from ..framework.inner_matrix import InnerMatrix
from ..framework.interfaces import InnerSolver
from ..linalg import kernels
from ..linalg.arrays import Indices, Matrix, Vector
from ..linalg.operators import Operator, multiply
from ..systems.nodal import NodalBasis, nodal_basis
from .hierarchy import Hierarchy

# A solve to the default tolerance visits each entry of a block, and those around it, this often.
VISITS = 400


class Multigrid(InnerSolver):
    """One smoothed aggregation cycle, for blocks that come from a 2-D or 3-D mesh."""

    name = "multigrid"
    read_only = True
    _hierarchy: Hierarchy | None = None

    def factor(self, matrix: InnerMatrix) -> None:
        kernels.expect(VISITS * matrix.base.nnz)
        basis = None if matrix.gram is None else nodal_basis(matrix.base, matrix.gram)
        if basis is None or not basis.tangent.shape[0]:
            self._solve = self._build(
                matrix.formed if matrix.gram is not None else matrix.base,
                matrix.nodes,
                matrix.candidates,
            )
            return
        A, Zt = matrix.base, basis.tangent
        tangential = self._build(multiply(Zt, A, Zt.T), basis.nodes, basis.candidates)
        diagonal = kernels.plain.row_squares(basis.normal, np.abs(A.diagonal()))
        self._solve = penalised_cycle(Operator, A, matrix.weight, basis, diagonal, tangential)

    def solve(self, r: Vector) -> Vector:
        return self._solve(r)

    def _build(
        self, M: Matrix, nodes: Indices | None, candidates: Vector | None
    ) -> Callable[[Vector], Vector]:
        size = M.shape[0]
        nodes = np.arange(size) if nodes is None else nodes
        candidates = np.ones((size, 1)) if candidates is None else candidates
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
            cycle = self._build(multiply(E, M, E.T), np.arange(E.shape[0]) // width, E @ candidates)
            return lambda r: cycle(E @ r)[places]
        fields = np.pad(candidates, ((0, 0), (0, max(width - candidates.shape[1], 0))))
        earlier = self._hierarchy.aggregates if self._hierarchy else []
        self._hierarchy = Hierarchy(M, fields.reshape(len(counts), width, -1), earlier)
        return self._hierarchy.cycle


def penalised_cycle(
    operator: Callable[[Matrix], Operator],
    A: Matrix,
    weight: float,
    basis: NodalBasis,
    normal_diagonal: Vector,
    tangential: Callable[[Vector], Vector],
) -> Callable[[Vector], Vector]:
    """Approximate (A + weight BᵀB)⁻¹ for nodal B, given an approximation of (ZᵀAZ)⁻¹.

    The penalty defeats plain multigrid, but it makes the part along B's rows nearly diagonal.
    So relax that part, cycle on the rest, and relax again.
    """
    A, N, Zt = operator(A), operator(basis.normal), operator(basis.tangent)
    penalty = weight * basis.lengths**2
    damping = 1 / (penalty + 1.5 * normal_diagonal)

    def solve(r: Vector) -> Vector:
        along = damping * (N @ r)
        x = N.T @ along
        x = Zt.T.added_to(x, tangential(Zt @ A.residual(r, x)))
        return N.T.added_to(x, damping * (N @ A.residual(r, x) - penalty * along))

    return solve
