"""When to stop. Every verdict rests on a residual recomputed from K."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..linalg.arrays import Vector
from ..result import Reason

EPS = float(np.finfo(np.float64).eps)
# Long rows can hold the backward error above EPS. This much is accepted once it stops falling.
STALLED_FLOOR = 1e-13
# An iterate is not determined by the data if rounding in K u, or one more refinement,
# reaches this share of the right-hand side or of the iterate.
UNDETERMINED = 1e-3


@dataclass
class Check:
    """An iterate u with its recomputed r = d − K u, z = P⁻¹r, and what they say about it."""

    u: Vector
    r: Vector
    z: Vector
    residual: float  # ‖r‖/‖d‖
    backward_error: float  # max ‖rᵢ‖/‖(|K||u| + |d|)ᵢ‖ over the block rows
    error_estimate: float
    correction: float  # ‖z‖
    noise: float  # the rounding error of K u, relative to ‖d‖
    change: float  # how far the cycle moved u, relative to ‖u‖

    @property
    def finite(self) -> bool:
        return math.isfinite(self.residual) and math.isfinite(self.correction)


@dataclass(frozen=True)
class Rule:
    """`residual` wants RES ≤ rtol. `error` also wants the error estimate ≤ rtol."""

    stop: str
    rtol: float

    def shortfall(self, check: Check) -> float:
        """By what factor the check misses the tolerance."""
        estimate = check.error_estimate if self.stop == "error" else 0.0
        return max(check.residual, estimate) / self.rtol

    def distance(self, check: Check) -> float:
        """By what factor the check misses the nearer of the tolerance and the floor."""
        return min(self.shortfall(check), check.backward_error / EPS)

    def is_met(self, check: Check) -> bool:
        return self.shortfall(check) <= 1 and check.noise <= UNDETERMINED

    def at_floor(self, check: Check, refinement: Check | None) -> Reason | None:
        """Judge an iterate that rounding keeps from improving.

        With RES above the tolerance, it may be a huge vector that hides a singular system. Then
        only a `refinement`, a further solve with its residual, can tell: it must barely move u.
        """
        if check.noise > UNDETERMINED:
            return Reason.SINGULAR
        if check.residual <= self.rtol:
            return Reason.ROUNDING_FLOOR
        if refinement is None:
            return None
        return Reason.ROUNDING_FLOOR if refinement.change <= UNDETERMINED else Reason.SINGULAR

    def target(self, check: Check) -> float:
        """The RES at which a Krylov method should offer its next iterate."""
        if check.backward_error <= STALLED_FLOOR and check.residual > self.rtol:
            return check.residual * UNDETERMINED
        if check.residual > self.rtol:
            return max(self.rtol, check.residual * EPS)
        return check.residual * max(0.3 / max(self.distance(check), 1.0), 1e-12)
