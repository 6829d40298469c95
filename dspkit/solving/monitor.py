"""Watch the steps of one cycle, and decide when to measure an iterate and when to restart."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..linalg.arrays import Vector
from .accurate_solves import NO_GAIN, is_stuck
from .iterates import Iterate
from .judge import Judge
from .progress import Progress
from .verdict import DEEPEST_CYCLE, EPS, STALLED_FLOOR

# A cycle aims this far below what is needed, so that one more is seldom called for.
MARGIN = 0.3
# The method's own residual norm is believed while the true one is within this factor of it.
BELIEVED = 1.5
# A norm within this factor of its own rounding tells little.
NEAR_NOISE = 100.0
# So few steps tell whether a cycle still gains, and build no Krylov space that is worth keeping.
FEW_STEPS = 4


class Monitor:
    """`step` is the Krylov method's callback. It returns True to end the cycle.

    The cycle starts from the iterate `start`, whose residual is `initial` in the norm `norm`.
    """

    def __init__(
        self,
        judge: Judge,
        progress: Progress,
        start: Iterate,
        norm: Callable[[Vector], float],
        initial: float,
    ) -> None:
        self._judge, self._progress, self._start, self._norm = judge, progress, start, norm
        self._norms = [initial]
        self._target = initial * self._reduction(start)
        self._latest: Iterate | Callable[[], Vector] | None = None
        self.reached = False

    def step(self, norm: float, correction: Callable[[], Vector]) -> bool:
        self._norms.append(norm := float(norm))
        self._progress.add(self._start.figures.residual * norm / self._norms[0])
        self._latest, self.reached = correction, norm <= self._target
        stuck = self._must_end() or self._has_lost_orthogonality() or self._meets_null_space()
        if not (self.reached or stuck):
            return False
        iterate = self.last_iterate()
        assert iterate is not None
        if stuck or self._judge.verdict(iterate) is not None:
            return True
        self._target = norm * self._reduction(iterate)
        return not self._is_worth_going_on(iterate)

    def last_iterate(self) -> Iterate | None:
        """Measure the latest step's iterate. There is none if the method broke down at once."""
        if callable(self._latest):
            e, start = self._latest(), self._start
            u = np.array(e, dtype=np.float64) if start.is_zero else start.u + e
            self._latest = self._judge.measure(u, after=(start, e))
            self._progress.history[-1] = self._latest.true_residual
        return self._latest

    def _reduction(self, iterate: Iterate) -> float:
        """By what factor the residual should fall before the next iterate is measured."""
        figures, rule = iterate.figures, self._judge.rule
        to_floor = EPS / max(figures.backward_error, EPS)
        if figures.residual > rule.rtol and figures.backward_error > STALLED_FLOOR:
            return max(rule.rtol / figures.residual, MARGIN * to_floor)
        to_tolerance = 1 / max(rule.shortfall(figures), 1.0)
        return max(MARGIN * max(to_tolerance, to_floor), DEEPEST_CYCLE / 10)

    def _must_end(self) -> bool:
        """Near the floor, what is left is mostly rounding, so a cycle may only double the steps."""
        steps = len(self._norms) - 1
        near_floor = self._start.figures.sparse_backward_error <= STALLED_FLOOR
        doubled = near_floor and steps > FEW_STEPS and 2 * steps >= self._progress.steps
        return doubled or self._progress.is_spent or not math.isfinite(self._norms[-1])

    def _has_lost_orthogonality(self) -> bool:
        """That shows as a plateau far below the start, which only a restart can end."""
        norms = self._norms
        deep = len(norms) > FEW_STEPS and norms[-1] < DEEPEST_CYCLE * norms[0]
        return deep and NO_GAIN * norms[-FEW_STEPS] < norms[-1] <= norms[-FEW_STEPS]

    def _meets_null_space(self) -> bool:
        """A residual that has fallen and then stands still may be outside the range of K."""
        has_fallen = self._norms[-1] < NO_GAIN * self._norms[0]
        if has_fallen and is_stuck(self._norms):
            self._judge.examine()
        return self._judge.has_new_null_space

    def _is_worth_going_on(self, iterate: Iterate) -> bool:
        """A long Krylov space is kept while the method's own norm can lead to the target."""
        rounding = self._norms[0] * EPS / max(self._start.figures.backward_error, EPS)
        truthful = self._norm(iterate.r) <= BELIEVED * self._norms[-1]
        return truthful and len(self._norms) > FEW_STEPS and self._target >= NEAR_NOISE * rounding
