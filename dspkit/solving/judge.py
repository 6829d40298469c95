"""Take the figures of an iterate, verify them where that is called for, and ask for the verdict."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..framework.interfaces import Solve
from ..linalg.arrays import Vector
from ..result import Reason
from ..systems.system import System
from .gauge import Gauge
from .verdict import EPS, FLOOR, Figures, Rule, verdict
from .verification import Verifier

# Verifying costs up to two more solves. Above these sizes it is left out if P has proved itself.
LARGEST_ALWAYS_VERIFIED = {"error": 30_000, "residual": 1_000}
# It has, if it took no more steps than are usual on a line, a mesh or neither,
MOST_TRUSTED_STEPS = {"line": 12, "mesh": 60, None: 12}
# P⁻¹r never fell shorter of the true correction than this,
MOST_TRUSTED_SHORTFALL = 100.0
# the backward error, which is a lower bound on the worst unknown's error, does not contradict it,
MOST_TRUSTED_CONTRADICTION = 1e3
# and a floor leaves so little error that K is clearly regular.
LARGEST_TRUSTED_FLOOR = 1e-4


@dataclass
class Check:
    """An iterate u with its recomputed r = d − K u, z = P⁻¹r, and what they say about it."""

    u: Vector
    r: Vector
    z: Vector
    gauge: Gauge
    figures: Figures
    block_backward_error: float  # max ‖rᵢ‖/‖gᵢ‖ over the block rows
    correction: float  # ‖z‖
    verified: bool = False


class Judge:
    """For one right-hand side and one preconditioner, in block order."""

    def __init__(
        self,
        system: System,
        precondition: Solve,
        verifier: Verifier,
        rule: Rule,
        d: Vector,
        guess: Vector | None,
    ) -> None:
        self._system, self._precondition, self._verifier = system, precondition, verifier
        self.rule, self.d, self._guess, self.scale = rule, d, guess, system.norm(d)
        self._worst_shortfall = 1.0
        self._calibration = 1.0  # the verified error over the rough one, when last seen

    def first_check(self) -> Check:
        if self._guess is not None and self.scale:
            return self.check(self._guess.copy(), None, 0.0)
        u, size = np.zeros(len(self.d)), float(self.scale > 0)
        z = self._precondition(self.d) if self.scale else u
        correction = self._system.norm(z)
        error = size if math.isfinite(correction) else math.nan
        figures = Figures(
            residual=size,
            noise=EPS,
            error=error,
            field_error=error,
            backward_error=size,
            eased_backward_error=size,
        )
        return Check(
            u,
            self.d,
            z,
            Gauge(self._system, u, self.d),
            figures,
            size,
            correction,
            verified=not size,
        )

    def check(self, u: Vector, start: Check | None, moved: float) -> Check:
        """`moved` is how far the cycle from `start` took the iterate."""
        system, gauge = self._system, Gauge(self._system, u, self.d)
        r, bounds, backward_error = system.measure(u, self.d)
        residuals = np.array([system.norm(part) for part in system.split(r)])
        z = self._precondition(r)
        corrections = gauge.norms(z) if self.rule.stop == "error" else np.array([system.norm(z)])
        # The cycle showed how far P⁻¹r fell short of the true correction: allow for as much again.
        shortfall = max(1.0, moved / start.correction) if start and start.correction else 1.0
        self._worst_shortfall = max(self._worst_shortfall, shortfall)
        if self.rule.stop == "error":
            errors = shortfall * self._calibration * gauge.relative(corrections)
        else:  # only the whole matters, which spares finding K's scales
            errors = shortfall * corrections / (system.norm(u) or corrections[0] or 1.0)
        eased = backward_error
        if (
            backward_error > max(MOST_TRUSTED_CONTRADICTION * errors.max(), FLOOR)
            or not self._is_large()
        ):
            eased = gauge.eased_backward_error(r)
        figures = Figures(
            residual=math.hypot(*residuals) / self.scale,
            noise=EPS * math.hypot(*bounds) / self.scale,
            error=float(errors[0]) if math.isfinite(corrections[0]) else math.nan,
            field_error=float(errors.max()),
            backward_error=backward_error,
            eased_backward_error=eased,
        )
        by_block = float((residuals / np.where(bounds > 0, bounds, 1.0)).max())
        return Check(u, r, z, gauge, figures, by_block, float(corrections[0]))

    def verdict(self, check: Check, steps: int) -> Reason | None:
        reason = verdict(check.figures, self.rule)
        if check.verified or reason is Reason.NOT_FINITE:
            return reason
        if reason is None and not self._may_be_singular(check.figures):
            return None
        if self._is_trusted(check.figures, reason, steps):
            return reason
        self.verify(check)
        return verdict(check.figures, self.rule)

    def verify(self, check: Check) -> None:
        rough = check.figures
        check.figures = self._verifier.figures(
            rough, check.gauge, check.u, check.r, check.z, self._guess
        )
        check.verified = True
        if rough.field_error > 0 and 0 < check.figures.field_error < math.inf:
            self._calibration *= check.figures.field_error / rough.field_error

    def stalled(self, check: Check, steps: int, stalls: int) -> Reason | None:
        """Judge an iterate again, now that cycles could not improve it."""
        check.figures = replace(check.figures, stalls=stalls)
        return self.verdict(check, steps)

    def _is_large(self) -> bool:
        return self._system.size > LARGEST_ALWAYS_VERIFIED[self.rule.stop]

    def _may_be_singular(self, figures: Figures) -> bool:
        """The equations hold but P⁻¹r is large. Going on would only chase a null vector."""
        hold = max(figures.residual, figures.eased_backward_error) <= self.rule.rtol
        doubted = figures.field_error > MOST_TRUSTED_CONTRADICTION * self.rule.rtol
        return hold and doubted and not self._verifier.probed

    def _is_trusted(self, figures: Figures, reason: Reason | None, steps: int) -> bool:
        if not self._is_large() or self._verifier.probed or figures.stalls:
            return False
        lower_bound = (
            figures.backward_error if self.rule.stop == "error" else figures.eased_backward_error
        )
        if lower_bound > max(MOST_TRUSTED_CONTRADICTION * figures.field_error, FLOOR):
            return False
        if self._worst_shortfall > MOST_TRUSTED_SHORTFALL:
            return False
        if reason is Reason.TOLERANCE and self.rule.stop == "residual":
            return (
                steps <= MOST_TRUSTED_STEPS[None]
                or steps <= MOST_TRUSTED_STEPS[self._system.structure()]
            )
        # Nodal constraints cannot be nearly dependent, which is what a preconditioner hides best.
        structure = self._system.structure()
        usual = structure is not None and steps <= MOST_TRUSTED_STEPS[structure]
        return usual and figures.error <= LARGEST_TRUSTED_FLOOR
