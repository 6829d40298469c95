"""Drive a Krylov method through cycles of refinement until the judge gives a verdict."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..framework.interfaces import Diverged
from ..linalg.arrays import Vector
from ..result import Reason
from ..systems.system import System
from .auxiliary import NEARLY_EXACT, without_rounding
from .cycles import Engine
from .gauge import largest
from .judge import Check, Judge
from .patience import Patience
from .swelling import Swelling
from .verdict import EPS, FLOOR, NEAR_NOISE, STALLED_FLOOR

MOST_STALLS = 3
# Rows whose scales differ by less than this are iterated on as they are, which saves two passes.
WIDEST_UNSCALED = 1e3
# This far below its start, three steps that gain under a tenth show a basis that has lost its
# orthogonality.
DEEP, PLATEAU_STEPS, PLATEAU = 1e-11, 3, 0.9
# A cycle aims this far below what is needed, so that one more is seldom called for.
MARGIN = 0.3
# The recurrence is believed while the true norm is within this factor of it.
BELIEVED = 1.5
# A cycle that gains less than this in the backward error may have been blinded by rounding.
EXPECTED_GAIN = 1e-3
# The gain that counts as progress: after a cycle that reached its target, and after a restart.
CLEAR_GAIN, ANY_GAIN = 0.5, 0.9999
FEWEST_STEPS_NEAR_FLOOR = 5
BACKWARD_WEIGHT = 1e-6


class Iteration:
    """One right-hand side, in block order. `run` returns the reason and the iterate to report."""

    def __init__(
        self,
        engine: Engine,
        judge: Judge,
        maxiter: int,
        callback: Callable[[int, float], object],
        patience: Patience,
        refines: bool = False,
    ) -> None:
        """`refines` says that P is made from all of K, so it may be nearly exact."""
        self._engine, self._judge, self._maxiter, self._callback = engine, judge, maxiter, callback
        self._system, self._rule = engine.system, judge.rule
        self._patience, self._refines = patience, refines
        self._weights: Vector | None = None
        self._swelling = Swelling(judge)
        self.history: list[float] = []

    @property
    def steps(self) -> int:
        return len(self.history) - 1

    def run(self) -> tuple[Reason, Check]:
        start = best = self._judge.first_check()
        self.history.append(start.figures.residual)
        self._swelling.note(start)
        reason = self._judge.verdict(start, 0)
        if reason is None and self._rule.stop == "error":
            self._scale_rows()
        records, stalls, blinded = self._progress(start), 0, start.r is not self._judge.d
        while reason is None:
            if self.steps >= self._maxiter:
                return Reason.MAX_ITERATIONS, best
            try:
                end, reached = self._cycle(start, blinded)
            except Diverged:
                return Reason.DIVERGED, best
            if end is None:
                return Reason.BREAKDOWN, best
            if sound := self._swelling.before(end):
                start = sound
                continue
            near_floor = start.figures.eased_backward_error <= STALLED_FLOOR
            if (reason := self._judge.verdict(end, self.steps)) is not None:
                return reason, best if reason is Reason.NOT_FINITE else end
            progress = self._progress(end)
            gained = (
                progress < (CLEAR_GAIN if reached or near_floor else ANY_GAIN) * records
            ).any()
            stalls, records = 0 if gained else stalls + 1, np.minimum(records, progress)
            best = min(end, best, key=self.rank)
            if stalls:
                kept = min(start, end, key=self._floor_rank)
                if reason := self._judge.stalled(kept, self.steps, stalls):
                    return reason, kept
            if stalls >= MOST_STALLS and self.steps < self._maxiter:
                return Reason.STAGNATED, best
            blinded = end.figures.backward_error > EXPECTED_GAIN * start.figures.backward_error
            if blinded and end.figures.residual <= NEAR_NOISE * end.figures.noise:
                self._scale_rows()  # RES is out of reach, so the paper's norm has had its turn
            start = end
        return reason, start

    def rank(self, check: Check) -> float:
        """Less is better: by RES, or by the backward error if a huge row has made RES tiny."""
        return max(check.figures.residual, BACKWARD_WEIGHT * check.figures.eased_backward_error)

    def _scale_rows(self) -> None:
        if self._weights is None and self._engine.method.scalable:
            self._weights = _row_weights(self._system)

    def _norm(self, r: Vector) -> float:
        return self._system.norm(r if self._weights is None else self._weights * r)

    def _cycle(self, start: Check, blinded: bool) -> tuple[Check | None, bool]:
        """Run the method once. Return its last iterate, and whether it claimed its target."""
        r, z = start.r, start.z
        if blinded and start.figures.backward_error > STALLED_FLOOR:
            r = without_rounding(r, start.gauge.terms)
            z = self._engine.precondition(r)
        initial, first, last = self._norm(r), self.steps, self._maxiter
        if start.figures.eased_backward_error <= STALLED_FLOOR:
            # What is left is mostly rounding, which a singular system would chase for ever.
            last = min(last, first + max(FEWEST_STEPS_NEAR_FLOOR, first))
        wary = self._swelling.happened
        if wary and self._refines:  # so exact a P may swell the iterate before a plateau shows
            last = min(last, first + 1)
        target, norms = initial * self._reduction(start), [initial]
        latest: Check | Callable[[], Vector] | None = None
        reached = False

        def step(norm: float, correction: Callable[[], Vector]) -> bool:
            nonlocal target, latest, reached, last
            norms.append(claimed := float(norm))
            self.history.append(start.figures.residual * claimed / initial)
            self._callback(self.steps, self.history[-1])
            if self._patience.is_spent(self.history):
                last = self._maxiter = self.steps
            latest, reached = correction, claimed <= target
            if not reached:
                return (
                    _on_a_plateau(norms, wary) or self.steps >= last or not math.isfinite(claimed)
                )
            latest = check = self._advance(start, correction())
            if self._judge.verdict(check, self.steps) is not None or self.steps >= last:
                return True
            if self._refines and claimed <= initial * NEARLY_EXACT ** (len(norms) - 1):
                return True  # refinement gains as fast, and the check has found its first step
            # The Krylov space is worth keeping while its recurrence can still be believed.
            target = claimed * self._reduction(check)
            rounding = initial * EPS / max(start.figures.backward_error, EPS)
            return self._norm(check.r) > BELIEVED * claimed or target < NEAR_NOISE * rounding

        self._engine.cycle(r, z, self._weights, step)
        if callable(latest):
            latest = self._advance(start, latest())
        return latest, reached

    def _reduction(self, check: Check) -> float:
        """By what factor the residual should fall before the next check."""
        figures = check.figures
        if figures.residual > self._rule.rtol and figures.backward_error > STALLED_FLOOR:
            return max(self._rule.rtol / figures.residual, MARGIN * EPS / figures.backward_error)
        distance = min(self._rule.shortfall(figures), figures.backward_error / EPS)
        return max(MARGIN / max(distance, 1.0), DEEP / 10)

    def _advance(self, start: Check, correction: Vector) -> Check:
        from_zero = start.r is self._judge.d
        u = np.array(correction, dtype=np.float64) if from_zero else start.u + correction
        check = self._judge.check(u, start, self._system.norm(correction))
        self.history[-1] = check.figures.residual
        self._swelling.note(check)
        return check

    def _progress(self, check: Check) -> Vector:
        figures = check.figures
        error = max(figures.field_error, EPS) if figures.eased_backward_error > FLOOR else math.inf
        return np.array(
            [self._norm(check.r), figures.eased_backward_error, figures.backward_error, error]
        )

    def _floor_rank(self, check: Check) -> tuple[bool, float]:
        return check.figures.residual > self._rule.rtol, check.figures.eased_backward_error


def _row_weights(system: System) -> Vector | None:
    weights = system.scales()[0]
    heaviest, lightest = weights.max(initial=0.0), weights.min(initial=np.inf)
    spread = largest(system, heaviest) / -largest(system, -lightest)
    return weights if spread > WIDEST_UNSCALED else None


def _on_a_plateau(norms: list[float], at_any_depth: bool) -> bool:
    deep = (at_any_depth or norms[-1] < DEEP * norms[0]) and len(norms) > PLATEAU_STEPS + 1
    return deep and PLATEAU * norms[-1 - PLATEAU_STEPS] < norms[-1] <= norms[-1 - PLATEAU_STEPS]
