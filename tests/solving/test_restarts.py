"""A cycle restarts early only where that loses few steps, and never for a named method."""

import numpy as np
import pytest

import dspkit
from dspkit.krylov.arnoldi import Arnoldi
from dspkit.solving import solver
from dspkit.solving.restarts import FEWEST_STEPS, is_steady
from dspkit_preconditioners import auto


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ([0.6] * 16, True),
        ([0.01, 0.1] + [0.6] * 14, True),
        ([0.6] * 15, False),
        ([0.9] * 60, False),
        ([0.3] * 6 + [0.99] * 4 + [0.3] * 10, False),
        ([0.7] * 10 + [0.2] * 6, False),
        ([0.6] * 15 + [0.0], False),
        ([0.6] * 15 + [np.nan], False),
    ],
)
def test_only_a_brisk_and_even_rate_is_steady(rates, expected):
    assert is_steady(np.cumprod(rates).tolist()) == expected


def test_auto_keeps_a_short_basis_at_the_price_of_few_steps(monkeypatch):
    monkeypatch.setattr(solver, "SMALLEST_RESTARTED_EARLY", 0)
    monkeypatch.setattr(auto, "USUAL_APPLICATIONS", 0)
    problem, lengths = dspkit.load("biot:cells=32,jitter=0.3,rhs=random"), []
    extend = Arnoldi.extend
    monkeypatch.setattr(Arnoldi, "extend", lambda a, w: lengths.append(len(a.V)) or extend(a, w))

    def solved(prec, **options):
        lengths.clear()
        K, known = problem.system.to_matrix(), problem.solution
        result = dspkit.solve(K, problem.rhs, prec, solution=known, **options)
        assert result.preconditioner == "schur" and result.error < 1e-10
        assert 0.5 < result.error_estimate / result.error < 2
        return result.iterations, max(lengths)

    (steps, longest), (named, whole) = solved("auto"), solved("schur")
    assert longest < 1.5 * FEWEST_STEPS < whole and steps < 1.2 * named
    assert solved("auto", restart=200) == (named, whole)
