"""The contract of a Krylov method, checked on one cycle with no core around it to mend slips."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ..framework.isolation import isolated
from ..framework.krylov_methods import Cycle, KrylovMethod
from ..linalg.arrays import Vector
from ..solving.options import configured
from ..systems.system import System
from .preconditioners import BLOCKS_CHANGED
from .systems import close, same_blocks

STEPS = 4
# Far from 1, so that a relative norm is not taken for the absolute one.
LENGTH_OF_R = 1e4
# A recurrence may bound the residual rather than equal it, as QMR's does.
NORM_SLACK = 3.0
# How far P⁻¹K is from the identity: too far for rounding to rule within STEPS, yet a contraction.
ROUGHNESS = 0.3


class _Runaway(Exception):
    pass


def krylov_faults(
    plugin: type[KrylovMethod], system: System, params: Mapping[str, Any]
) -> Iterator[str]:
    K, random = system.to_matrix().toarray(), np.random.default_rng(2)
    P = _rough_inverse(K, plugin, random)
    r = random.standard_normal(len(K))
    r *= LENGTH_OF_R / np.linalg.norm(r)
    z = P(r)
    steps: list[tuple[float, Vector]] = []
    last: list[Callable[[], Vector]] = []

    def step(norm: float, correction: Callable[[], Vector]) -> bool:
        if len(steps) == STEPS:
            raise _Runaway
        steps.append((norm, np.array(correction())))
        last[:] = [correction]
        return len(steps) == STEPS

    cycle = Cycle(
        isolated(system, plugin), K.dot, P, isolated(r, plugin), isolated(z, plugin), 50, step
    )
    try:
        configured(plugin, params)().run(cycle)
    except _Runaway:
        yield "stopping: it went on after `step` answered True"
    if not (np.array_equal(cycle.r, r) and np.array_equal(cycle.z, z)):
        yield "inputs untouched: it changed cycle.r or cycle.z"
    if not same_blocks(cycle.system, system):
        yield BLOCKS_CHANGED
    if not steps:
        yield "steps: it never called `step`"
    elif any(e.shape != r.shape for _, e in steps):
        yield f"shapes: correction() must return a vector of shape {r.shape}"
    else:
        if not close(last[0](), steps[-1][1], 1e-10):
            yield "correction: after the method returned, it no longer gave the last step's e"
        yield from _norm_faults(K, r, steps)


def _norm_faults(K: Vector, r: Vector, steps: list[tuple[float, Vector]]) -> Iterator[str]:
    rounding = 1e-10 * LENGTH_OF_R
    for number, (claimed, e) in enumerate(steps, 1):
        true = float(np.linalg.norm(r - K @ e))
        if not 1 / NORM_SLACK <= (claimed + rounding) / (true + rounding) <= NORM_SLACK:
            yield f"norm: at step {number} it reported {claimed:.2e}, but ‖r − K e‖ is {true:.2e}"
            return


def _rough_inverse(
    K: Vector, plugin: type[KrylovMethod], random: np.random.Generator
) -> Callable[[Vector], Vector]:
    """Return a P⁻¹ of the hardest kind that the method says it takes."""
    values, V = np.linalg.eigh(K)
    values = np.abs(values) if plugin.symmetric else values

    def rough() -> Vector:
        return (V * random.uniform(1 - ROUGHNESS, 1 + ROUGHNESS, len(K)) / values) @ V.T

    fixed = rough()
    return lambda v: (rough() if plugin.flexible else fixed) @ v
