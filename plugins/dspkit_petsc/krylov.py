"""PETSc's Krylov methods as cycles, so that the core still judges convergence."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from petsc4py import PETSc

from dspkit import KrylovMethod
from dspkit.toolkit import Cycle, Vector

from .matrix import as_vec
from .system import DistributedSystem


class _Shell:
    """The context of a Python matrix or preconditioner."""

    def __init__(self, action: Callable[[Vector], Vector]) -> None:
        self._action = action

    def mult(self, _: Any, x: Any, y: Any) -> None:
        y.array[:] = self._action(x.array_r)

    apply = mult


class FGMRES(KrylovMethod):
    name = "fgmres"
    read_only = True
    scalable = True
    flexible = True
    ksp_type: ClassVar[str] = "fgmres"
    restarts: ClassVar[bool] = True

    def run(self, cycle: Cycle) -> None:
        system = cycle.system
        assert isinstance(system, DistributedSystem)
        # PETSc's tests for breakdown are absolute, so it gets a right-hand side of length 1.
        scale = system.norm(cycle.r)
        b, x = (
            as_vec(v, system.size, system.comm) for v in (cycle.r / scale, np.zeros(len(cycle.r)))
        )
        known = [cycle.z / scale]  # each of these methods first asks for P⁻¹b
        finished = False

        def correction() -> Vector:
            return scale * (x if finished else ksp.buildSolution(x.duplicate())).array_r

        def test(_: Any, step: int, norm: float) -> bool:
            return step > 0 and cycle.step(scale * norm, correction)

        K = PETSc.Mat().createPython((b.getSizes(),) * 2, _Shell(cycle.K), system.comm)
        K.setUp()
        ksp = PETSc.KSP().create(system.comm)
        ksp.setOperators(K)
        ksp.setType(self.ksp_type)
        ksp.setPCSide(PETSc.PC.Side.RIGHT)
        ksp.pc.setType("python")
        ksp.pc.setPythonContext(_Shell(lambda r: known.pop() if known else cycle.P(r)))
        ksp.setTolerances(max_it=cycle.restart if self.restarts else 2**31 - 1)
        ksp.setGMRESRestart(cycle.restart)
        ksp.setConvergenceTest(test)
        configure(
            ksp, "dspkit_outer_", {"ksp_gmres_modifiedgramschmidt": ""} if self.restarts else {}
        )
        try:
            ksp.solve(b, x)
        except PETSc.Error as error:  # a newer petsc4py wraps what a callback raised, even Ctrl-C
            raise error.__cause__ or error from None
        finally:
            finished = True
            ksp.destroy()
            K.destroy()
        PETSc.garbage_cleanup(system.comm)  # petsc4py frees parallel objects only when asked


class GMRES(FGMRES):
    name = ksp_type = "gmres"
    read_only = True
    flexible = False


class BiCGSTAB(FGMRES):
    name, ksp_type = "bicgstab", "bcgs"
    read_only = True
    flexible = restarts = False


def configure(ksp: Any, prefix: str, defaults: dict[str, Any]) -> None:
    """Set the KSP up from these options, where the user's own do not say otherwise."""
    options = PETSc.Options(prefix)
    ours = [key for key in defaults if not options.hasName(key)]
    for key in ours:
        options[key] = defaults[key]
    try:
        ksp.setOptionsPrefix(prefix)
        ksp.setFromOptions()
        ksp.setUp()
    finally:
        for key in ours:
            options.delValue(key)
