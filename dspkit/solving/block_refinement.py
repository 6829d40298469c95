"""Refine a block of columns together, so that each pass through a factorisation serves them all."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..linalg.arrays import Vector
from .cycles import Engine
from .driver import Start

# A step that shrinks the corrections by less than this is no better than each column's own cycle.
LEAST_GAIN = 10.0


def refine_together(
    engine: Engine,
    sides: Sequence[Vector],
    guesses: Sequence[Vector | None],
    rtol: float,
    steps: int,
) -> list[Start]:
    """Take at most this many steps u ← u + P⁻¹(d − K u) on every column, and return where each is.

    Each column then gets its own verdict, and its own further steps if it needs them.
    """
    system = engine.system
    U = [
        np.zeros(len(d)) if guess is None else guess
        for d, guess in zip(sides, guesses, strict=True)
    ]
    histories: list[list[float]] = [[] for _ in sides]
    before = np.inf
    while True:
        R = [d - system.multiply(u) for d, u in zip(sides, U, strict=True)]
        block = engine.apply_inverse(np.array([engine.onto_range(r) for r in R]).T)
        Z = [engine.off_null_space(z) for z in np.ascontiguousarray(block.T)]
        for history, r, d in zip(histories, R, sides, strict=True):
            history.append(system.norm(r) / system.norm(d))
        change = max(
            system.norm(z) / system.norm(u + z) if z.any() else float(r.any())
            for u, z, r in zip(U, Z, R, strict=True)
        )
        if change <= rtol / LEAST_GAIN:
            return list(map(Start, U, Z, histories))
        if len(histories[0]) > steps or not change < before / LEAST_GAIN:
            return [Start(u, None, history) for u, history in zip(U, histories, strict=True)]
        U, before = [u + z for u, z in zip(U, Z, strict=True)], change
