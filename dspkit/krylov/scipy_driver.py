"""Run one of SciPy's Krylov methods as a cycle, ignoring its own verdict."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

from scipy.sparse.linalg import LinearOperator

from ..framework.krylov_methods import Cycle
from ..linalg.arrays import Vector


class _Stop(Exception):
    pass


def run_scipy(method: Callable[..., Any], cycle: Cycle) -> None:
    # SciPy's breakdown tests are absolute, so it gets a right-hand side of length 1.
    scale = cycle.system.norm(cycle.r)
    steps = 0

    def report(unit: Vector) -> None:
        nonlocal steps
        steps += 1
        e = scale * unit
        if cycle.step(cycle.system.norm(cycle.r - cycle.K(e)), e.copy):
            raise _Stop

    shape = (len(cycle.r),) * 2
    K, M = (LinearOperator(shape, action, dtype=float) for action in (cycle.K, cycle.P))
    with contextlib.suppress(_Stop):
        unit, _ = method(K, cycle.r / scale, M=M, rtol=1e-15, maxiter=2**31 - 1, callback=report)
        if not steps and unit.any():  # an exact P ends SciPy's loop before its first callback
            report(unit)
