"""`dspkit solve --backend petsc`"""

from __future__ import annotations

import functools
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from dspkit import InputError, Result
from dspkit.toolkit import Backend

from .importing import import_petsc

HOW_TO_GET_IT = (
    "--backend petsc needs petsc4py and mpi4py. On Debian or Ubuntu, run "
    "`sh plugins/dspkit_petsc/environment.sh` in dspkit's source folder and use "
    ".venv-petsc/bin/dspkit. With a PETSc of your own, install dspkit's `petsc` extra."
)
# How long a failing rank waits for the others to fail too, before it ends them.
PATIENCE = 5.0
FORWARDING = 0.5  # MPICH drops what it has not yet passed on when a rank aborts


@functools.cache
def _failures() -> Any:
    """Return a communicator kept for failures, or None without PETSc."""
    try:
        return import_petsc().COMM_WORLD.tompi4py().Dup()
    except ImportError:
        return None


class Petsc(Backend):
    """Many processes under mpiexec, on PETSc."""

    name = "petsc"

    def solve(
        self,
        source: str,
        *,
        rhs: str | None,
        blocks: str | Sequence[int] | None,
        out: str | None,
        callback: Callable[[int, float], object],
        fields: Any = None,
        mirror: bool | None = None,
        pick: int | None = None,
        **options: Any,
    ) -> Result:
        if _failures() is None:
            raise InputError(HOW_TO_GET_IT)
        from .build import require_real_doubles
        from .loading import load, write_solution
        from .solver import Solver

        require_real_doubles()
        problem, places = load(source, rhs, blocks, fields=fields, mirror=mirror, pick=pick)
        solver = Solver(problem.system, **options)
        result = solver.solve(
            problem.rhs, solution=problem.solution, callback=callback, check=False
        )
        if out is not None and result.converged:
            write_solution(out, result.x, places)
        return replace(result, notes=[*problem.notes, *result.notes])

    @classmethod
    def speaks(cls) -> bool:
        if (world := _failures()) is not None:
            return bool(world.rank == 0)
        return os.environ.get("OMPI_COMM_WORLD_RANK", os.environ.get("PMI_RANK", "0")) == "0"

    @classmethod
    def fail(cls, report: Callable[[], None], status: int) -> None:
        world = _failures()
        if world is not None:
            everyone = world.Ibarrier()
            deadline = time.monotonic() + PATIENCE * (1 + world.rank / world.size)  # one goes first
            while not everyone.Test():
                if time.monotonic() > deadline:
                    report()
                    time.sleep(FORWARDING)
                    world.Abort(status)
                time.sleep(0.005)
        super().fail(report, status)
