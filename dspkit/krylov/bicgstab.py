"""H. A. van der Vorst, Bi-CGSTAB, SIAM J. Sci. Stat. Comput. 13 (1992)."""

from __future__ import annotations

from scipy.sparse.linalg import bicgstab

from ..framework.krylov_methods import Cycle, KrylovMethod
from .scipy_driver import run_scipy


class BiCGSTAB(KrylovMethod):
    """SciPy's BiCGSTAB: fixed memory, and two applications of P⁻¹ a step."""

    name = "bicgstab"
    read_only = True
    scalable = True

    def run(self, cycle: Cycle) -> None:
        run_scipy(bicgstab, cycle)
