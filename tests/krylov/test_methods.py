import tracemalloc

import numpy as np
import pytest
from hypothesis import given

import dspkit
from dspkit import Reason
from dspkit.testing import random_system
from helpers import dense, distance, random_vector, systems

SYSTEM = random_system()
K, D = dense(SYSTEM), random_vector(SYSTEM.size)
PAIRS = [("fgmres", "bpt"), ("gmres", "tpbt"), ("bicgstab", "but"), ("minres", "block-diagonal")]


def acting_as(function):
    members = {"name": "mine", "setup": lambda self: None, "apply": lambda self, r: function(r)}
    return type("Mine", (dspkit.Preconditioner,), members)


@pytest.mark.parametrize(("krylov", "prec"), PAIRS)
@given(systems())
def test_each_method_reaches_the_dense_solution(krylov, prec, system):
    d = random_vector(system.size)
    result = dspkit.solve(system, d, prec=prec, krylov=krylov)
    assert distance(result.x, np.linalg.solve(dense(system), d)) < 1e-8


@pytest.mark.parametrize("krylov", ["fgmres", "gmres"])
def test_restart_2_with_maxiter_3_takes_the_three_textbook_steps(krylov):
    def minimal(r, steps):
        basis = np.column_stack([np.linalg.matrix_power(K, k) @ r for k in range(steps)])
        return basis @ np.linalg.lstsq(K @ basis, r, rcond=None)[0]

    x, seen = minimal(D, 2), []
    x += minimal(D - K @ x, 1)
    options = {"restart": 2, "maxiter": 3, "callback": lambda step, _: seen.append(step)}
    result = dspkit.solve(SYSTEM, D, acting_as(np.copy), krylov=krylov, check=False, **options)
    assert (result.reason, result.iterations, seen) == (Reason.MAX_ITERATIONS, 3, [1, 2, 3])
    assert distance(result.x, x) < 1e-10


def test_fgmres_allows_a_preconditioner_that_varies():
    random = np.random.default_rng(0)
    varying = acting_as(lambda r: np.linalg.solve(K, r * random.uniform(0.7, 1.3, len(r))))
    result = dspkit.solve(SYSTEM, D, varying)
    assert distance(result.x, np.linalg.solve(K, D)) < 1e-9


def test_an_exact_preconditioner_is_a_lucky_breakdown():
    result = dspkit.solve(SYSTEM, D, acting_as(lambda r: np.linalg.solve(K, r)))
    assert (result.reason, result.iterations) == (Reason.TOLERANCE, 1)


@pytest.mark.parametrize("krylov", ["fgmres", "gmres", "bicgstab", "stationary"])
@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_useless_preconditioner_ends_as_a_failure(krylov, value):
    useless = acting_as(lambda r: value * r)
    result = dspkit.solve(SYSTEM, D, useless, krylov=krylov, check=False, maxiter=50)
    assert not result.converged
    assert np.isfinite(result.x).all()
    if krylov == "fgmres":
        assert result.reason is (Reason.BREAKDOWN if value == 0 else Reason.NOT_FINITE)


def test_nan_in_the_right_hand_side_is_bad_input():
    with pytest.raises(dspkit.InputError, match="nan in row 3"):
        dspkit.solve(SYSTEM, np.where(np.arange(29) == 2, np.nan, D))


def test_a_zero_right_hand_side_and_an_exact_guess_need_no_step():
    zero = dspkit.solve(SYSTEM, 0 * D, prec="bpt", x0=D)
    assert (zero.iterations, zero.x.any()) == (0, False)
    assert dspkit.solve(SYSTEM, D, prec="bpt", x0=np.linalg.solve(K, D)).iterations == 0


def test_a_plateau_at_the_limit_of_one_cycle_starts_the_next():
    class Tiring(dspkit.KrylovMethod):
        """It gains twelve digits at once, and then no more."""

        name = "tiring"

        def run(self, cycle):
            e = (1 - 1e-12) * np.linalg.solve(K, cycle.r)
            while not cycle.step(1e-12 * np.linalg.norm(cycle.r), e.copy):
                pass

    result = dspkit.solve(SYSTEM, D, "bpt", krylov=Tiring, rtol=1e-14)
    assert result.iterations < 10
    assert result.residual < 1e-14


def test_memory_follows_the_steps_taken():
    problem = dspkit.load("lc:size=20475")
    solver = dspkit.Solver(problem.system, "bpt", stop="residual", maxiter=10**6, restart=10**6)
    tracemalloc.start()
    solver.solve(problem.rhs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * problem.rhs.nbytes


def test_the_stationary_iteration_is_the_splitting_and_detects_divergence():
    inverse = np.linalg.inv(K + 0.05 * np.eye(29))
    u = np.zeros(29)
    for _ in range(3):
        u += inverse @ (D - K @ u)
    options = {"krylov": "stationary", "check": False}
    assert (
        distance(dspkit.solve(SYSTEM, D, acting_as(inverse.dot), maxiter=3, **options).x, u) < 1e-12
    )
    on_state = dspkit.load("lc:size=635,state=on")
    assert dspkit.solve(on_state.system, on_state.rhs, "bpt", **options).converged
    diverging = dspkit.solve(random_system(coupling=3), D, "chen-ren", **options)
    assert diverging.reason is Reason.DIVERGED
    assert diverging.iterations < 100


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"krylov": "minres", "prec": "bpt"}, "needs a symmetric positive definite preconditioner"),
        (
            {"krylov": "gmres", "prec": "bpt", "inner": "cg"},
            "the same preconditioner at every step",
        ),
        ({"krylov": "bicgstab", "prec": "bd", "inner": "qdldl"}, "the same preconditioner"),
    ],
)
def test_an_invalid_pairing_is_refused_with_the_reason(options, reason):
    with pytest.raises(dspkit.NotApplicable, match=reason):
        dspkit.solve(SYSTEM, D, **options)


def test_minres_is_judged_by_the_true_residual(data):
    folder = data / "systems"
    problem = dspkit.load(folder / "sqd_cvxqp1_m_it5.mtx", rhs=folder / "sqd_cvxqp1_m_it5_rhs.mtx")
    result = dspkit.solve(
        problem.system, problem.rhs, krylov="minres", stop="residual", check=False
    )
    true = distance(problem.system.to_matrix() @ result.x, problem.rhs)
    assert result.converged == (true <= 1e-10)
    assert result.residual == pytest.approx(true, rel=0.01)
