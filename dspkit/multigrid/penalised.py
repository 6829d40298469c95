"""Multigrid for A + weight BᵀB with nodal B, in any back end's matrices."""

from __future__ import annotations

from collections.abc import Callable

from ..framework.interfaces import Solve
from ..linalg.arrays import Indices, Matrix, Vector
from ..linalg.operators import Operator
from ..systems.nodal import NodalBasis
from ..systems.system import System


def nodal_cycle(
    system: System,
    A: Matrix,
    weight: float,
    basis: NodalBasis | None,
    multigrid: Callable[[Matrix, Indices, Vector], Solve],
) -> Solve | None:
    """Return `penalised_cycle` on `multigrid(ZᵀAZ, nodes, candidates)`, or None if B has no Z."""
    if basis is None or not basis.tangent.shape[0]:
        return None
    H = system.product(basis.tangent, A, basis.tangent.T)
    diagonal = system.row_squares(basis.normal, system.positive_diagonal(A))
    tangential = multigrid(H, basis.nodes, basis.candidates)
    return penalised_cycle(system.operator, A, weight, basis, diagonal, tangential)


def penalised_cycle(
    operator: Callable[[Matrix], Operator],
    A: Matrix,
    weight: float,
    basis: NodalBasis,
    normal_diagonal: Vector,
    tangential: Solve,
) -> Solve:
    """Approximate (A + weight BᵀB)⁻¹ for nodal B, given an approximation of (ZᵀAZ)⁻¹.

    The penalty defeats plain multigrid, but it makes the part along B's rows nearly diagonal.
    So relax that part, cycle on the rest, and relax again.
    """
    M, N, Zt = operator(A), operator(basis.normal), operator(basis.tangent)
    penalty = weight * basis.lengths**2
    damping = 1 / (penalty + 1.5 * normal_diagonal)

    def solve(r: Vector) -> Vector:
        along = damping * (N @ r)
        x = N.T @ along
        x = Zt.T.added_to(x, tangential(Zt @ M.residual(r, x)))
        return N.T.added_to(x, damping * (N @ M.residual(r, x) - penalty * along))

    return solve
