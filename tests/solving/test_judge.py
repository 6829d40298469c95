"""The figures of an iterate against their formulas, and each condition for trusting them."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from dspkit import Reason
from dspkit.solving import judge as judging
from dspkit.solving.judge import Judge
from dspkit.solving.verdict import EPS, Figures, Rule
from dspkit.testing import random_system
from helpers import dense, random_vector

norm = np.linalg.norm
SYSTEM = random_system().fixed()
K, U = dense(SYSTEM), 3 * random_vector(29)
D, NEAR = K @ U, U + 1e-3 * random_vector(29, 1)


class Verifier:
    """It finds every error to be `factor` times the rough one."""

    def __init__(self, factor=1.0, probed=False):
        self.factor, self.probed, self.calls = factor, probed, 0

    def figures(self, rough, *_):
        self.calls += 1
        return replace(
            rough, error=self.factor * rough.error, field_error=self.factor * rough.field_error
        )


def judge(stop="error", verifier=None, share=1.0, guess=None, d=D, system=SYSTEM):
    """Its preconditioner gives `share` of the true correction."""

    def precondition(r):
        return share * np.linalg.solve(K, r)

    return Judge(system, precondition, verifier or Verifier(), Rule(stop, 1e-10), d, guess)


@pytest.mark.parametrize("stop", ["error", "residual"])
@pytest.mark.parametrize(("share", "overstated"), [(1, 1), (0.01, 1), (5, 5)])
def test_the_figures_are_their_formulas(stop, share, overstated):
    judged = judge(stop, share=share)
    check = judged.check(NEAR, judged.first_check(), norm(U))
    r, g, e = D - K @ NEAR, abs(K) @ abs(NEAR) + abs(D), NEAR - U
    fields = [norm(a) / norm(b) for a, b in zip(SYSTEM.split(e), SYSTEM.split(NEAR), strict=True)]
    expected = Figures(
        residual=norm(r) / norm(D),
        noise=EPS * norm(g) / norm(D),
        error=overstated * norm(e) / norm(NEAR),
        field_error=overstated * (max(fields) if stop == "error" else norm(e) / norm(NEAR)),
        backward_error=(abs(r) / g).max(),
        eased_backward_error=(abs(r) / g).max(),
    )
    assert vars(check.figures) == pytest.approx(vars(expected), rel=1e-8, abs=0)
    by_block = [norm(a) / norm(b) for a, b in zip(SYSTEM.split(r), SYSTEM.split(g), strict=True)]
    assert check.block_backward_error == pytest.approx(max(by_block))
    assert check.correction == pytest.approx(share * norm(e))


@pytest.mark.parametrize("stop", ["error", "residual"])
@pytest.mark.parametrize(("guess", "error"), [(NEAR, norm(NEAR - U) / norm(NEAR)), (0 * U, 1)])
def test_a_guess_is_judged_by_the_preconditioner_alone(stop, guess, error):
    assert judge(stop, guess=guess).first_check().figures.error == pytest.approx(error)


@pytest.mark.parametrize("guess", [None, NEAR])
def test_nan_from_the_preconditioner_ends_the_solve_unverified(guess):
    verifier = Verifier()
    judged = judge(verifier=verifier, share=math.nan, guess=guess)
    assert (judged.verdict(judged.first_check(), 0), verifier.calls) == (Reason.NOT_FINITE, 0)


def test_a_zero_right_hand_side_needs_neither_p_nor_verifying():
    verifier = Verifier()
    judged = judge(verifier=verifier, share=math.nan, guess=U, d=0 * D)
    check = judged.first_check()
    assert (judged.verdict(check, 0), verifier.calls, check.u.any()) == (Reason.TOLERANCE, 0, False)
    assert check.correction == 0


def test_what_verifying_finds_corrects_the_next_rough_estimate():
    verifier = Verifier(30.0)
    judged = judge(verifier=verifier)
    rough = judged.check(NEAR, None, 0).figures.error
    for power in 1, 2:
        check = judged.check(NEAR, None, 0)
        judged.verify(check)
        judged.verdict(check, 1)
        assert judged.check(NEAR, None, 0).figures.error == pytest.approx(30**power * rough)
    assert verifier.calls == 2
    for verifier.factor in 0.0, math.inf:  # neither says anything of the next iterate
        judged.verify(judged.check(NEAR, None, 0))
        assert judged.check(NEAR, None, 0).figures.error == pytest.approx(900 * rough)


def test_a_verified_iterate_is_not_verified_again():
    verifier = Verifier()
    judged = judge(verifier=verifier)
    check = judged.check(U, None, 0)
    assert [judged.verdict(check, 1) for _ in range(2)] == [Reason.TOLERANCE] * 2
    assert verifier.calls == 1


@pytest.mark.parametrize("large", [False, True])
def test_a_row_whose_terms_vanish_is_eased(monkeypatch, large):
    monkeypatch.setattr(judging, "LARGEST_ALWAYS_VERIFIED", {"error": 29 - large})
    u = U * np.repeat([0, 1, 1], SYSTEM.blocks)
    figures = judge(d=K @ u).check(u + 1e-18 * random_vector(29), None, 0).figures
    assert figures.backward_error > 0.1 and figures.eased_backward_error < 1e-12


MET = {"residual": 1e-12, "noise": EPS, "error": 2.0**-40, "field_error": 2.0**-40}
MET |= {"backward_error": 1e-13, "eased_backward_error": 1e-13}
FLOOR = {"residual": 1e-9, "backward_error": EPS, "eased_backward_error": EPS}
OPEN = {"residual": 1e-10, "eased_backward_error": 1e-10, "field_error": 2e-7}

# The stop, the structure, the steps, what differs from MET, and whether it is verified.
TRUST = [
    ("error", "line", 12, {}, False),
    ("error", "line", 13, {}, True),
    ("error", "mesh", 60, {}, False),
    ("error", "mesh", 61, {}, True),
    ("error", None, 1, {}, True),
    ("residual", None, 12, {}, False),
    ("residual", None, 13, {}, True),
    ("residual", "mesh", 60, {}, False),
    ("residual", "mesh", 61, {}, True),
    ("residual", None, 1, {"error": 0.5}, False),
    ("residual", None, 1, FLOOR, True),
    ("error", "line", 1, FLOOR | {"error": 1e-4}, False),
    ("error", "line", 1, FLOOR | {"error": 2e-4}, True),
    ("error", "line", 1, {"backward_error": 1e3 * 2.0**-40}, False),
    ("error", "line", 1, {"backward_error": 1e-9}, True),
    ("residual", "line", 1, {"backward_error": 1e-9}, False),
    ("residual", "line", 1, {"eased_backward_error": 1e-9}, True),
    ("error", "line", 1, {"probed": True}, True),
    ("error", "line", 1, {"stalls": 1, "residual": 1e-9}, True),
    ("error", "line", 1, {"shortfall": 99}, False),
    ("error", "line", 1, {"shortfall": 101}, True),
    # With no verdict yet, only the sign of a null vector calls for it.
    ("error", None, 1, OPEN, True),
    ("error", None, 1, OPEN | {"probed": True}, False),
    ("error", None, 1, OPEN | {"residual": 2e-10}, False),
    ("error", None, 1, OPEN | {"eased_backward_error": 2e-10}, False),
    ("error", None, 1, OPEN | {"field_error": 0.9e-7}, False),
]


@pytest.mark.parametrize(("stop", "structure", "steps", "changes", "verified"), TRUST)
def test_when_a_large_system_is_verified(monkeypatch, stop, structure, steps, changes, verified):
    monkeypatch.setattr(judging, "LARGEST_ALWAYS_VERIFIED", {stop: 0})
    changes, system = dict(changes), SYSTEM.fixed()
    system.structure = lambda: structure
    verifier, stalls = Verifier(probed=changes.pop("probed", False)), changes.pop("stalls", 0)
    judged = judge(stop, verifier, system=system)
    check = judged.check(NEAR, SimpleNamespace(correction=1.0), changes.pop("shortfall", 1))
    check.figures = Figures(**MET | changes)
    reason = judged.stalled(check, steps, stalls) if stalls else judged.verdict(check, steps)
    assert verifier.calls == verified
    assert not stalls or reason is Reason.ROUNDING_FLOOR
