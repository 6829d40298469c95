"""The verdict as a table: each constant has a row on either side of it."""

from math import inf, nan
from types import SimpleNamespace

import pytest

from dspkit import Reason
from dspkit.solving import wording
from dspkit.solving.driver import Ending
from dspkit.solving.verdict import Figures, Rule, verdict

EPS = 2.0**-52
GO_ON, MET, FLOOR, SINGULAR = None, Reason.TOLERANCE, Reason.ROUNDING_FLOOR, Reason.SINGULAR
GOOD = {
    "residual": 1e-12,
    "noise": 1e-16,
    "error": 1e-12,
    "field_error": 1e-12,
    "backward_error": 1e-12,
    "sparse_backward_error": 1e-12,
}
LIMITED = {"residual": 1e-8, "error": 1e-6, "field_error": 1e-6}
STABLE = LIMITED | {"backward_error": EPS, "sparse_backward_error": EPS}
STALLED = LIMITED | {"backward_error": 1.0, "sparse_backward_error": 1e-14, "stalled": True}

# What differs from GOOD, and the verdicts under --stop error and --stop residual, at rtol 1e-10.
TABLE = {
    "all is small": ({}, MET, MET),
    "all at the tolerance": (dict.fromkeys(["residual", "error", "field_error"], 1e-10), MET, MET),
    "RES just above": ({"residual": 1.1e-10}, GO_ON, GO_ON),
    "the error just above": ({"error": 1.1e-10}, GO_ON, MET),
    "one field just above": ({"field_error": 1.1e-10}, GO_ON, MET),
    "no bound on the error": ({"field_error": inf}, GO_ON, MET),
    "a penalty row hides the rest": ({"residual": 1e-30, "error": 0.1}, GO_ON, MET),
    "RES is still heard": ({"noise": 1e-3}, MET, MET),
    "RES is small by luck": ({"noise": 1.1e-3}, GO_ON, GO_ON),
    "large units drown RES, but x is right": (STABLE | {"noise": 1.0}, FLOOR, FLOOR),
    "at the floor": (LIMITED | {"backward_error": 4 * EPS}, FLOOR, FLOOR),
    "just above the floor": (LIMITED | {"backward_error": 4.1 * EPS}, GO_ON, GO_ON),
    "the tolerance wins over the floor": ({"backward_error": 0.0}, MET, MET),
    "one digit is left": (STABLE | {"error": 0.1}, FLOOR, FLOOR),
    "no digit is left": (STABLE | {"error": 0.11}, SINGULAR, SINGULAR),
    "a zero field has no digits": (STABLE | {"field_error": 5.0}, FLOOR, FLOOR),
    "stalled low": (STALLED | {"sparse_backward_error": 1e-13}, FLOOR, FLOOR),
    "stalled too high": (STALLED | {"sparse_backward_error": 1.1e-13}, GO_ON, GO_ON),
    "low, and still falling": (STALLED | {"stalled": False, "excess": 0.0}, GO_ON, GO_ON),
    "stalled near rounding": (STALLED | {"excess": 15.0}, FLOOR, FLOOR),
    "stalled far from rounding": (STALLED | {"excess": 15.5}, GO_ON, GO_ON),
    "NaN in RES": ({"residual": nan}, Reason.NOT_FINITE, Reason.NOT_FINITE),
    "overflow in RES": ({"residual": inf}, Reason.NOT_FINITE, Reason.NOT_FINITE),
    "NaN in the error": ({"error": nan}, Reason.NOT_FINITE, Reason.NOT_FINITE),
    "NaN in one field": ({"field_error": nan}, Reason.NOT_FINITE, Reason.NOT_FINITE),
    "an endless error": ({"error": inf, "field_error": inf}, GO_ON, MET),
}


@pytest.mark.parametrize("row", TABLE)
def test_the_table(row):
    changes, *expected = TABLE[row]
    figures = Figures(**GOOD | changes)
    assert [verdict(figures, Rule(stop, 1e-10)) for stop in ("error", "residual")] == expected


def test_what_was_not_measured_decides_nothing():
    figures = Figures(**GOOD | LIMITED | {"sparse_backward_error": 1e-14})
    assert verdict(figures, Rule("error", 1e-10)) is GO_ON


@pytest.mark.parametrize(
    ("error", "text"),
    [
        (0.1, "1 digit "),
        (0.011, "1 digit "),
        (9e-5, "4 digits"),
        (2e-4, "3 digits"),
        (0.0, "15 digits"),
    ],
)
def test_the_floor_says_how_many_digits_hold(error, text):
    iterate = SimpleNamespace(figures=Figures(**GOOD | {"error": error}))
    assert f"About {text}" in wording.message(Ending(FLOOR, iterate), 3)


@pytest.mark.parametrize(
    ("stop", "rtol", "error", "warned"),
    [
        ("residual", 1e-10, 0.9e-6, False),
        ("residual", 1e-10, 1.1e-6, True),
        ("residual", 1e-6, 0.9e-3, False),
        ("residual", 1e-6, 1.1e-3, True),
        ("error", 1e-10, 1.0, False),
    ],
)
def test_a_poor_answer_under_the_residual_rule_gets_a_warning(stop, rtol, error, warned):
    warning = wording.poor_answer(Figures(**GOOD | {"error": error}), Rule(stop, rtol))
    assert (warning is not None) == warned
