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
# if the error is also within this factor, for each stalled cycle, of what rounding causes.
NEAR_ROUNDING = 10.0
# Only so many count. Beyond that, the error could be over ten times the bound on rounding's effect.
MOST_STALLS_COUNTED = 2
# A norm within this factor of its own rounding tells little.
NEAR_NOISE = 100.0
# RES says nothing once the rounding in K u reaches this share of the right-hand side.
LOUDEST_NOISE = 1e-3
# With a larger error, not one digit is known.
UNDETERMINED = 0.1
# A null vector can swell u until any residual looks like rounding beside its terms.
MOST_INFLATION = 1e3


@dataclass(frozen=True, kw_only=True)
class Figures:
    """What is known of an iterate u, where r = d − K u and g = |K||u| + |d|."""

    residual: float  # ‖r‖/‖d‖
    noise: float  # ε‖g‖/‖d‖
    error: float  # the estimate of ‖u − u*‖/‖u‖
    field_error: float  # the worst such figure of one field, which no choice of units can hide
    backward_error: float  # max |rᵢ|/gᵢ, after Oettli and Prager
    eased_backward_error: float  # the same, but gentle on rows whose terms all vanish at u*
    excess: float = 1.0  # the error over what rounding causes, if that was measured
    inflation: float = 1.0  # by how much a null vector in u has raised g
    stalls: int = 0  # how many cycles in a row have brought nothing


@dataclass(frozen=True)
class Rule:
    """`residual` wants RES ≤ rtol. `error` also wants the error of every field ≤ rtol."""

    stop: str
    rtol: float

    def shortfall(self, figures: Figures) -> float:
        """By what factor the figures miss the tolerance."""
        if self.stop == "residual":
            return figures.residual / self.rtol
        return max(figures.residual, figures.error, figures.field_error) / self.rtol


def verdict(figures: Figures, rule: Rule) -> Reason | None:
    """Return why the solve ends here, or None if it should go on."""
    if not math.isfinite(figures.residual) or math.isnan(figures.error + figures.field_error):
        return Reason.NOT_FINITE
    inflated = figures.inflation > MOST_INFLATION
    if rule.shortfall(figures) <= 1 and figures.noise <= LOUDEST_NOISE:
        return Reason.SINGULAR if inflated and rule.stop == "error" else Reason.TOLERANCE
    if not _at_floor(figures):
        return None
    return Reason.SINGULAR if inflated or figures.error > UNDETERMINED else Reason.ROUNDING_FLOOR


def _at_floor(figures: Figures) -> bool:
    """Tell whether u solves a system that differs from the given one only by rounding."""
    if figures.backward_error <= FLOOR:
        return True
    stalled_low = figures.stalls > 0 and figures.eased_backward_error <= STALLED_FLOOR
    return stalled_low and figures.excess <= NEAR_ROUNDING * min(
        figures.stalls, MOST_STALLS_COUNTED
    )
