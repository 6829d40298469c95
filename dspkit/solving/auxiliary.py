"""Solves with K that measure an answer, and never change it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..linalg.arrays import Vector
from .cycles import Engine
from .verdict import FLOOR

# A preconditioner that leaves no more than this of a residual is as good as a factorisation.
NEARLY_EXACT = 1e-4
# With such a one and without: the most steps of a solve, and of a run that gains nothing.
MOST_STEPS, PATIENCE = {True: 40, False: 400}, {True: 5, False: 40}
NO_GAIN = 0.9
# One cycle gains no more than this, as its basis loses orthogonality.
DEEPEST = 1e-11
# How well `regular_part` solves. It stays far above rounding, which has no solution.
REGULAR_PART_TOLERANCE = 1e-5


class Auxiliary:
    """Refinement by the core's own FGMRES in the norm ‖weights · r‖."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._system = engine, engine.system
        self._nearly_exact: bool | None = None

    @property
    def nearly_exact(self) -> bool:
        if self._nearly_exact is None:
            system, (rows, columns) = self._system, self._system.scales()
            r = system.multiply(columns * system.random_vector(0))
            left = r - system.multiply(self.precondition(r))
            self._nearly_exact = system.norm(rows * left) <= NEARLY_EXACT * system.norm(rows * r)
        return self._nearly_exact

    def precondition(self, r: Vector) -> Vector:
        return self._engine.precondition(r)

    def solve(
        self, r: Vector, weights: Vector, enough: Callable[[Vector], float], z: Vector | None = None
    ) -> tuple[Vector, float]:
        """Approach K e = r until the residual's norm is at most `enough(e)`. Return both.

        The norm leaves out rows that are down to rounding. `z` is P⁻¹r, if it is at hand.
        """
        system, e, steps = self._system, np.zeros(len(r)), 0
        left, norm = r, system.norm(weights * r)
        while norm > 0 and not self._is_spent(steps):
            z = self.precondition(left) if z is None else z
            target = max(min(enough(e + z), norm / 2), DEEPEST * norm)
            correction, taken = self._cycle(left, z, weights, target, steps)
            trial, steps, z = e + correction, steps + max(taken, 1), None
            left = r - system.multiply(trial)
            if system.norm(weights * left) > enough(trial):
                left = without_rounding(left, system.magnitudes(trial) + np.abs(r))
            before, after = norm, system.norm(weights * left)
            if after < before:
                e, norm = trial, after
            if norm <= enough(e) or not after < NO_GAIN * before:
                break
        return e, norm

    def regular_part(self, v: Vector, weights: Vector) -> Vector:
        """Return v without the null vector in it, as the solution of K x = K v from x = 0."""
        r = self._system.multiply(v)
        tolerance = REGULAR_PART_TOLERANCE * self._system.norm(weights * r)
        return self.solve(r, weights, lambda _: tolerance)[0]

    def _is_spent(self, steps: int) -> bool:
        """Like the next, it asks whether P is nearly exact only once that matters."""
        return steps >= MOST_STEPS[True] and steps >= MOST_STEPS[self.nearly_exact]

    def _is_stuck(self, norms: list[float]) -> bool:
        if len(norms) <= PATIENCE[True] or len(norms) <= PATIENCE[self.nearly_exact]:
            return False
        return norms[-1] > NO_GAIN * norms[-1 - PATIENCE[self.nearly_exact]]

    def _cycle(
        self, r: Vector, z: Vector, weights: Vector, target: float, before: int
    ) -> tuple[Vector, int]:
        offered: list[Callable[[], Vector]] = []
        norms: list[float] = []

        def step(norm: float, correction: Callable[[], Vector]) -> bool:
            offered.append(correction)
            norms.append(norm)
            return not norm > target or self._is_stuck(norms) or self._is_spent(before + len(norms))

        self._engine.cycle(r, z, weights, step)
        return offered[-1]() if offered else np.zeros(len(r)), len(offered)


def without_rounding(r: Vector, terms: Vector) -> Vector:
    """Drop the rows of a residual that are down to rounding, so that they hide no others."""
    return np.where(np.abs(r) <= FLOOR / 2 * terms, 0.0, r)
