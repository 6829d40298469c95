"""Drive a Krylov method through cycles of refinement until the stopping rule gives a verdict."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..framework.interfaces import Cycle, Diverged, KrylovMethod
from ..framework.lending import lend
from ..linalg.arrays import Vector
from ..result import Reason
from ..systems.system import System
from .stopping import EPS, STALLED_FLOOR, Check, Rule

MOST_STALLS = 3
DEEP, PLATEAU = 1e-11, 3


@dataclass
class Iteration:
    """One right-hand side, in block order. `run` returns the reason and the iterate to report."""

    system: System
    lent_system: System  # the Krylov method's own
    precondition: Callable[[Vector], Vector]
    method: KrylovMethod
    rule: Rule
    d: Vector
    maxiter: int
    restart: int
    callback: Callable[[int, float], object] | None

    def __post_init__(self) -> None:
        self.history: list[float] = []
        self._scale = self.system.norm(self.d)

    @property
    def steps(self) -> int:
        return len(self.history) - 1

    def run(self, guess: Vector | None) -> tuple[Reason, Check]:
        if self._scale == 0:
            self.history.append(0.0)
            return Reason.TOLERANCE, Check(np.zeros_like(self.d), self.d, self.d, *[0.0] * 6)
        start = best = self._first_check(guess)
        self.history.append(start.residual)
        reason, stalls = self._verdict(start), 0
        while reason is None:
            if self.steps >= self.maxiter:
                return Reason.MAX_ITERATIONS, best
            try:
                end, reached = self._cycle(start)
            except Diverged:
                return Reason.DIVERGED, best
            if end is None:
                return Reason.BREAKDOWN, best
            reason = self._verdict(end)
            if reason is None:
                stalled = self._has_stalled(start, end, reached)
                stalls = stalls + 1 if stalled else 0
                if stalled or start.backward_error <= EPS:
                    kept = min(start, end, key=self._floor_rank)
                    if self._is_near_floor(kept):
                        reason = self.rule.at_floor(kept, end if reached else None)
                        end = kept if reason else end
                if reason is None and stalls >= MOST_STALLS and self.steps < self.maxiter:
                    reason = Reason.STAGNATED
            best = end if end.finite and end.residual <= best.residual else best
            start = end
        return reason, start if reason.converged else best

    def _verdict(self, check: Check) -> Reason | None:
        if self.rule.is_met(check):
            return Reason.TOLERANCE
        if not check.finite:
            return Reason.NOT_FINITE
        return self.rule.at_floor(check, None) if check.backward_error <= EPS else None

    def _cycle(self, start: Check) -> tuple[Check | None, bool]:
        """Run the method once. Return its last iterate, and whether it claimed its target."""
        target, first = self.rule.target(start), self.steps
        last = self.maxiter
        if start.backward_error <= STALLED_FLOOR:
            # What is left is mostly rounding, which a singular system would chase for ever.
            last = min(last, first + max(5, first))
        latest: Check | Callable[[], Vector] | None = None
        reached = False

        def step(norm: float, correction: Callable[[], Vector]) -> bool:
            nonlocal target, latest, reached
            claimed = float(norm) / self._scale
            self.history.append(claimed)
            if self.callback is not None:
                self.callback(self.steps, claimed)
            latest, reached = correction, claimed <= target
            if not reached:
                # Far below the start, a plateau is the basis losing its orthogonality.
                deep = claimed < DEEP * start.residual and self.steps > first + PLATEAU
                flat = deep and 0.9 < claimed / self.history[-1 - PLATEAU] <= 1
                return flat or self.steps >= last or not math.isfinite(claimed)
            latest = check = self._advance(start, correction())
            if self._verdict(check) is not None or self.steps >= last:
                return True
            # The Krylov space is worth keeping while its recurrence can still be believed.
            target = self.rule.target(check)
            return check.residual > 1.5 * claimed or target < 100 * check.noise

        K, P = self.system.multiply, self.precondition
        r, z = lend(start.r, self.method), lend(start.z, self.method)
        self.method.run(Cycle(self.lent_system, K, P, r, z, self.restart, step))
        if callable(latest):
            latest = self._advance(start, latest())
        return latest, reached

    def _has_stalled(self, start: Check, end: Check, reached: bool) -> bool:
        if reached or start.backward_error <= STALLED_FLOOR:
            nearer = self.rule.distance(end) < 0.5 * self.rule.distance(start)
            return not (nearer or (end.residual < 0.5 * start.residual))
        return end.residual > 0.9999 * start.residual

    def _floor_rank(self, check: Check) -> tuple[bool, float]:
        return check.residual > self.rule.rtol, check.backward_error

    def _is_near_floor(self, check: Check) -> bool:
        if check.backward_error <= STALLED_FLOOR:
            return True
        # A block row with no right-hand side, whose terms all vanish at the solution, has no scale
        # of its own. It is measured against a vector of u's size (Arioli, Demmel and Duff, 1989).
        system = self.system
        typical = np.full_like(check.u, system.norm(check.u) / math.sqrt(system.size))
        bounds, wider = (system.residual(u, self.d)[1] for u in (check.u, typical))
        unloaded = self._block_norms(self.d) <= EPS * self._scale
        bounds = np.where(unloaded, np.maximum(bounds, wider), bounds)
        return bool((self._block_norms(check.r) <= STALLED_FLOOR * bounds).all())

    def _first_check(self, guess: Vector | None) -> Check:
        if guess is not None:
            return self._check(guess.copy(), None, 0.0)
        z = self.precondition(self.d)
        return Check(np.zeros(len(z)), self.d, z, 1.0, 1.0, 1.0, self.system.norm(z), EPS, 0.0)

    def _advance(self, start: Check, correction: Vector) -> Check:
        from_zero = start.r is self.d
        u = np.array(correction, dtype=np.float64) if from_zero else start.u + correction
        check = self._check(u, start, self.system.norm(correction))
        self.history[-1] = check.residual
        return check

    def _check(self, u: Vector, start: Check | None, moved: float) -> Check:
        r, bounds = self.system.residual(u, self.d)
        norms = self._block_norms(r)
        z = self.precondition(r)
        correction, size = self.system.norm(z), self.system.norm(u)
        # The cycle showed how far P⁻¹r fell short of the true correction: allow for as much again.
        shortfall = max(1.0, moved / start.correction) if start and start.correction else 1.0
        return Check(
            u,
            r,
            z,
            residual=math.hypot(*norms) / self._scale,
            backward_error=float((norms / np.where(bounds > 0, bounds, 1.0)).max()),
            error_estimate=shortfall * correction / size if size else 1.0,
            correction=correction,
            noise=EPS * math.hypot(*bounds) / self._scale,
            change=moved / size if size else 1.0,
        )

    def _block_norms(self, v: Vector) -> Vector:
        return np.array([self.system.norm(part) for part in self.system.split(v)])
