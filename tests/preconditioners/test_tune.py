"""The search of `tune`, on a made-up landscape of step counts."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import dspkit
from dspkit.testing import random_system
from dspkit.toolkit import choose_parameters
from dspkit_preconditioners import tune
from dspkit_preconditioners.arrow.bd import BD
from dspkit_preconditioners.arrow.bpt import BPT

SYSTEM = random_system()


@pytest.fixture
def search(monkeypatch):
    """`steps(gamma, side)` gives a count, or minus the residual of a failure."""

    def run(steps, method=BD, inner="auto", **params):
        trials = []

        def solver(system, method, *, params, inner, maxiter):
            trials.append(SimpleNamespace(**params, inner=inner, maxiter=maxiter))

            def solve(d, *, rtol, check):
                assert (rtol, check) == (1e-10, False)
                count = steps(params.get("gamma"), int(not np.allclose(d, system @ np.ones(29))))
                history = [1.0] * max(int(count), 0) + [1e-10 if count > 0 else 1.0]
                return SimpleNamespace(
                    converged=count > 0,
                    iterations=abs(count),
                    residual=max(-count, 0),
                    history=history,
                )

            return SimpleNamespace(solve=solve)

        monkeypatch.setattr(tune, "Solver", solver)
        return choose_parameters(SYSTEM, method, params, "tune", inner), trials

    return run


def valley(gamma, side):
    return 5 + round(10 * abs(math.log10(gamma / 3e-4)))


def test_it_walks_downhill_by_ever_smaller_factors(search):
    best, trials = search(valley, inner="qdldl")
    tried = [1, 1e-2, 1e-4, 1e-6, 1e-2, 1e-5, 1e-3, 1e-4 / 3, 3e-4, 9e-4, 3e-4 / 1.4, 3e-4 * 1.4]
    assert [trial.gamma for trial in trials] == pytest.approx(tried)
    assert best["gamma"] == pytest.approx(3e-4)
    assert [trial.maxiter for trial in trials[:3]] == [150, valley(1, 0) + 1, valley(1, 0) + 1]
    assert {trial.inner for trial in trials} == {"qdldl"}


@pytest.mark.parametrize("budget", [1, 2, 5])
def test_it_keeps_to_its_trials(search, budget):
    assert len(search(valley, trials=budget)[1]) == budget


def test_a_tie_or_a_loss_on_one_right_hand_side_is_no_gain(search):
    assert search(lambda gamma, side: 20)[0]["gamma"] == 1
    assert search(lambda gamma, side: 20 if gamma == 1 else (1, 21)[side])[0]["gamma"] == 1


def test_a_success_beats_a_failure_and_a_near_miss_beats_a_far_one(search):
    best, trials = search(lambda gamma, side: 149 if gamma == 100 else -1e-20)
    assert (best["gamma"], trials[1].maxiter) == (100, 150)
    assert search(lambda gamma, side: -1e-6 if gamma == 100 else -1e-3)[0]["gamma"] == 100


def test_a_setting_that_cannot_be_set_up_is_the_worst(search):
    def steps(gamma, side):
        if gamma <= 1:
            raise dspkit.SetupFailed
        return -1.0

    assert search(steps)[0]["gamma"] == 100


def test_it_starts_from_the_usual_estimate_or_else_from_one(search):
    _, (first,) = search(lambda *_: 5, BPT, trials=1, alpha=2)
    assert first.beta == choose_parameters(SYSTEM, BPT, {"alpha": 2})["beta"]
    _, (first,) = search(lambda *_: 5, type("Bare", (BPT,), {"estimator": None}), trials=1)
    assert (first.alpha, first.beta) == (1, 1)
