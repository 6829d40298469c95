"""Factor all of K, even if it is singular."""

from __future__ import annotations

import numpy as np

from ..errors import SetupFailed, TooLarge
from ..framework.interfaces import BlockSolves, Solve
from ..linalg.arrays import Matrix, all_finite, diagonal_matrix
from ..linalg.scaling import shift_signs
from ..systems.null_vectors import home_of_null_vector
from ..systems.system import System

# Of the equilibrated diagonal. A solve then amplifies rounding in the null space only to 1e-5.
SHIFT = 1e-11


def factor_whole(system: System, inner: BlockSolves) -> tuple[Solve, Matrix]:
    """Return a pivoted solve and its matrix: K, or K with a shifted diagonal if K is singular.

    Refinement with the shifted matrix solves a consistent system. MUMPS needs no such help.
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
            if all_finite(v) and home_of_null_vector(system, v) is None:
                return solve, K
    except TooLarge:
        raise
    except SetupFailed:
        pass
    shifted = K + diagonal_matrix(SHIFT * shift_signs(K) / rows / columns)
    return inner("K", shifted, kind="general", scales=(rows, columns)), shifted
