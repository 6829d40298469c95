"""Say how a solve ended, and what its answer is worth."""

from __future__ import annotations

import math

from ..result import Reason
from ..systems.diagnosis import Diagnosis
from .verdict import MOST_INFLATION, UNDETERMINED, Figures, Rule

WARNING = "Warning: "
UNVERIFIED = (
    "The error estimate could not be verified with this preconditioner, and may be too small."
)
MOST_DIGITS = 15
# Under the residual rule, an error is poor if it is this many times the tolerance, and this large.
POOR_FACTOR, POOR_ERROR = 1e3, 1e-6


def message(reason: Reason, steps: int, figures: Figures, diagnosis: Diagnosis | None) -> str:
    sentence = reason.sentence(steps)
    if reason is Reason.ROUNDING_FLOOR:
        digits = trusted_digits(figures.error)
        return f"{sentence} About {digits} digit{'s' * (digits != 1)} can be trusted."
    if reason.converged:
        return sentence
    if diagnosis is not None:
        return diagnosis.message if diagnosis.hopeless else f"{sentence} {diagnosis.message}"
    if figures.inflation > MOST_INFLATION:
        return f"{sentence} The right-hand side is not in its range."
    if reason is Reason.SINGULAR and figures.error > UNDETERMINED:
        return f"{sentence} Rounding in K and d leaves no digit of the solution certain."
    return sentence


def trusted_digits(error: float) -> int:
    return math.floor(-math.log10(max(error, 10.0**-MOST_DIGITS)))


def null_space_note(fields: str, converged: bool) -> str:
    ending = ", so this solution is not unique" if converged else ""
    return f"K is singular: it has a null space in {fields}{ending}."


def poor_answer(figures: Figures, rule: Rule) -> str | None:
    """Return a warning if the residual rule is met by an answer with a large error."""
    if rule.stop != "residual" or figures.error <= max(POOR_FACTOR * rule.rtol, POOR_ERROR):
        return None
    return (
        f"{WARNING}RES is small, but the answer may be poor: its error estimate is "
        f"{figures.error:.0e}. Use --stop error."
    )
