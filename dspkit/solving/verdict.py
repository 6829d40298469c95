"""The verdict: one pure function of a rule and of the figures measured on an iterate."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass

from ..result import Reason

EPS = sys.float_info.epsilon
# The backward error that rounding the solution and recomputing its residual leave by themselves.
FLOOR = 4 * EPS
# Long rows can hold the backward error above that. This much is accepted once it stops falling,
STALLED_FLOOR = 1e-13
# if the error is also within this factor of what rounding causes.
NEAR_ROUNDING = 15.0
# RES says nothing once the rounding in K u reaches this share of the right-hand side.
LOUDEST_NOISE = 1e-3
# With a larger error, not one digit is known.
UNDETERMINED = 0.1
# One cycle of a Krylov method gains no more than this, as its basis loses orthogonality.
DEEPEST_CYCLE = 1e-11


@dataclass(frozen=True, kw_only=True)
class Figures:
    """What is known of an iterate u, where r = d − K u and g = |K||u| + |d|."""

    residual: float  # ‖r‖/‖d‖
    noise: float  # ε‖g‖/‖d‖
    backward_error: float  # max |rᵢ|/gᵢ, after Oettli and Prager
    sparse_backward_error: float  # the same with negligible gᵢ raised: Arioli, Demmel and Duff's
    error: float = math.inf  # the estimate of ‖u − u*‖/‖u‖
    field_error: float = math.inf  # the worst such figure of one field
    excess: float = 1.0  # the error over what rounding causes, if that was measured
    stalled: bool = False  # a cycle from here has brought nothing


@dataclass(frozen=True)
class Rule:
    """`residual` wants RES ≤ rtol. `error` also wants the error of every field ≤ rtol."""

    stop: str
    rtol: float
    verify: bool = True

    def shortfall(self, figures: Figures) -> float:
        """By what factor the figures miss the tolerance."""
        if self.stop == "residual":
            return figures.residual / self.rtol
        return max(figures.residual, figures.error, figures.field_error) / self.rtol


def verdict(figures: Figures, rule: Rule) -> Reason | None:
    """Return why the solve ends here, or None if it should go on."""
    if not math.isfinite(figures.residual) or math.isnan(figures.error + figures.field_error):
        return Reason.NOT_FINITE
    if rule.shortfall(figures) <= 1 and figures.noise <= LOUDEST_NOISE:
        return Reason.TOLERANCE
    if not _at_floor(figures):
        return None
    return Reason.SINGULAR if figures.error > UNDETERMINED else Reason.ROUNDING_FLOOR


def _at_floor(figures: Figures) -> bool:
    """Tell whether u solves a system that differs from the given one only by rounding."""
    if figures.backward_error <= FLOOR:
        return True
    stalled_low = figures.stalled and figures.sparse_backward_error <= STALLED_FLOOR
    return stalled_low and figures.excess <= NEAR_ROUNDING
