"""C. C. Paige and M. A. Saunders, Solution of sparse indefinite systems, SINUM 12 (1975)."""

from __future__ import annotations

from scipy.sparse.linalg import minres

from ..errors import NotApplicable
from ..framework.krylov_methods import Cycle, KrylovMethod
from .scipy_driver import run_scipy


class MINRES(KrylovMethod):
    """SciPy's MINRES, for a symmetric positive definite P such as block-diagonal."""

    name = "minres"
    read_only = True
    scalable = True
    symmetric = True

    def run(self, cycle: Cycle) -> None:
        try:
            run_scipy(minres, cycle)
        except ValueError as error:
            if "indefinite" not in str(error) and "non-symmetric" not in str(error):
                raise
            raise NotApplicable(
                "minres needs a positive definite preconditioner, and on this system it is not. "
                "Use --krylov fgmres."
            ) from None
