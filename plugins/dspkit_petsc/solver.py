"""dspkit's Solver, with PETSc's Krylov methods and inner solvers."""

from __future__ import annotations

from functools import cached_property
from types import SimpleNamespace
from typing import Any

from petsc4py import PETSc

import dspkit

from .inner import PetscInnerSolvers
from .krylov import FGMRES, GMRES, BiCGSTAB
from .system import DistributedSystem


class Solver(dspkit.Solver):
    """As `dspkit.Solver`, for a DistributedSystem. Every rank makes every call."""

    def make_krylov(self, krylov: Any) -> dspkit.KrylovMethod:
        serial = super().make_krylov(krylov)
        for method in FGMRES, GMRES, BiCGSTAB:
            if method.name == serial.name:
                return method()
        if not serial.distributed:
            raise dspkit.NotApplicable(
                f"{serial.name} has no distributed form. Use --krylov fgmres."
            )
        return serial

    def make_inner(self, inner: Any) -> PetscInnerSolvers:
        current = self._current  # and not the solver, which could then not be freed at once
        return PetscInnerSolvers(inner, lambda: current.system)

    def update(self, system: dspkit.System) -> None:
        if not isinstance(system, DistributedSystem):
            raise dspkit.InputError("dspkit_petsc.Solver needs a DistributedSystem.")
        self._current.system = system
        super().update(system)
        PETSc.garbage_cleanup(system.comm)

    def default_restart(self) -> int:
        """Ranks on unlike machines must agree, and each holds only its share."""
        return 200

    @cached_property
    def _current(self) -> SimpleNamespace:
        return SimpleNamespace()
