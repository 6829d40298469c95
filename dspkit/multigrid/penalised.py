"""Multigrid for A + weight BᵀB with nodal B, in any back end's matrices."""

from __future__ import annotations

from collections.abc import Callable

from ..framework.inner_solvers import Solve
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
    """Build a multigrid cycle for A + weight BᵀB, where each row of B has its own few columns.

    It forms ZᵀAZ for the basis Z of B's null space, and passes a cycle for that to
    `penalised_cycle`.

    Parameters
    ----------
    system : System
        The system whose back end holds the matrices.
    A : sparse array
        The symmetric positive definite first term.
    weight : float
        The weight of BᵀB.
    basis : NodalBasis or None
        The bases of B's null space and row space, as `System.nodal_basis` gives them.
    multigrid : callable
        ``multigrid(H, nodes, near_null_space)`` returns an approximate solve with H = ZᵀAZ.

    Returns
    -------
    callable or None
        The approximate solve. None if there is no basis, or Z has no columns.
    """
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
    """Approximate (A + weight BᵀB)⁻¹ for a nodal B, given an approximation of (ZᵀAZ)⁻¹.

    Z spans B's null space. The penalty defeats plain multigrid, but it makes the matrix nearly
    diagonal on B's row space. So this takes a Jacobi sweep in the row space, a correction in the
    null space, and another Jacobi sweep.

    Parameters
    ----------
    operator : callable
        Wraps a matrix for fast products, as `System.operator` does.
    A : sparse array
        The symmetric positive definite first term.
    weight : float
        The weight of BᵀB.
    basis : NodalBasis
        Zᵀ, and N, which is B with its rows scaled to length 1.
    normal_diagonal : ndarray
        The diagonal of N diag(A) Nᵀ.
    tangential : callable
        An approximate solve with ZᵀAZ, such as a multigrid cycle.

    Returns
    -------
    callable
        The approximate solve. It is symmetric if `tangential` is.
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
