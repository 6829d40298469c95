"""Factor all of K, even if it is singular."""

from __future__ import annotations

import numpy as np

from ..errors import SetupFailed, TooLarge
from ..framework.inner_solvers import BlockSolves, Solve
from ..linalg.arrays import Matrix, all_finite, diagonal_matrix
from ..linalg.scaling import shift_signs
from ..systems.null_vectors import is_null_vector
from ..systems.system import System

# Of the equilibrated diagonal. A solve then amplifies rounding in the null space only to 1e-5.
SHIFT = 1e-11


def factor_whole(system: System, inner: BlockSolves) -> tuple[Solve, Matrix]:
    """Factor all of K with pivoting, after a tiny shift of its diagonal if it is singular.

    Refinement with the shifted matrix solves a consistent system. MUMPS needs no such help.

    Parameters
    ----------
    system : System
        The system, serial or distributed.
    inner : BlockSolves
        The inner solvers that make the factorisation.

    Returns
    -------
    solve : callable
        The solve with the factored matrix, in block order.
    factored : sparse array
        K, or K with the shift.
    """
    K = system.K
    if system.distributed:
        return inner("K", K, kind="general"), K
    rows, columns = system.scales()
    try:
        solve = inner("K", K, kind="general")
        with np.errstate(all="ignore"):
            v = solve(system.random_vector(0) / rows)
            v = solve(v / columns / system.norm(v / columns) / rows)
            if all_finite(v) and not is_null_vector(system, v):
                return solve, K
    except TooLarge:
        raise
    except SetupFailed:
        pass
    shifted = K + diagonal_matrix(SHIFT * shift_signs(K) / rows / columns)
    return inner("K", shifted, kind="general", scales=(rows, columns)), shifted
