import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import dspkit
from dspkit import Parameter
from dspkit.inner.superlu import SuperLU
from dspkit.krylov.fgmres import FGMRES
from dspkit.testing import random_system
from helpers import dense, distance, random_vector

SYSTEM, D = random_system(), random_vector(29)


@pytest.fixture
def seen(fresh_registry):
    """Register a Krylov method and an inner solver, which record the values that they see."""
    seen = {"outer": set(), "solver": set()}

    @dspkit.register
    class Outer(FGMRES):
        name, parameters = "outer", (Parameter("depth", "", 2), Parameter("beta", "", 0.5))

        def run(self, cycle):
            seen["outer"].add(tuple(self.parameter_values.values()))
            super().run(cycle)

    @dspkit.register
    class Solver(SuperLU):
        name, parameters = "solver", (Parameter("sweeps", "", 1),)

        def __init__(self, option=None):
            seen["solver"].add((option, self.parameter_values["sweeps"]))

    return seen


@pytest.mark.parametrize(
    ("flags", "outer", "solver"),
    [
        ("--inner solver", (2, 0.5), (None, 1)),
        ("--inner solver:x --param depth=3 --param sweeps=4", (3, 0.5), ("x", 4)),
        ("--inner solver --prec bpt --param beta=0.01", (2, 0.5), (None, 1)),
        ("--inner solver --prec bpt --param outer.beta=0.01", (2, 0.01), (None, 1)),
        ("--inner solver --prec gsor --param solver.sweeps=2", (2, 0.5), (None, 2)),
    ],
)
def test_parameters_reach_krylov_methods_and_inner_solvers(seen, cli, flags, outer, solver):
    assert cli("solve lc:size=55 --krylov outer", flags, "--json").json["error"] < 1e-8
    assert seen == {"outer": {outer}, "solver": {solver}}


def test_they_are_reported_checked_and_swept(seen):
    result = dspkit.solve(SYSTEM, D, "bd", krylov="outer", params={"depth": "3", "bd.gamma": 2})
    assert result.parameters == {"gamma": 2.0, "outer.depth": 3}
    with pytest.raises(dspkit.InputError, match="outer: depth must be positive"):
        dspkit.solve(SYSTEM, D, krylov="outer", params={"depth": 0})
    with pytest.raises(dspkit.InputError, match="Did you mean 'depth'"):
        dspkit.solve(SYSTEM, D, "bpt", krylov="outer", params={"dept": 1})
    table = dspkit.compare(
        "lc:size=55", ["bpt"], krylov=["outer", "gmres"], params={"depth": [5, 6]}
    )
    labels = ["outer.depth=5 krylov=outer", "krylov=gmres", "outer.depth=6 krylov=outer"]
    assert [row.label for row in table.rows if row.converged] == [f"bpt {k}" for k in labels]
    assert seen["outer"] == {(3, 0.5), (5, 0.5), (6, 0.5)}


def test_cg_takes_its_tolerance():
    problem = dspkit.load("lc:dim=2,cells=16")
    rough, fine = (
        dspkit.solve(problem.system, problem.rhs, "but", inner="cg:multigrid", params=params)
        for params in ({"steps": 1}, {"tolerance": 1e-10})
    )
    exact = dspkit.solve(problem.system, problem.rhs, "but", inner="direct")
    assert fine.iterations == exact.iterations < rough.iterations


@pytest.mark.parametrize(
    ("default", "given", "expected"),
    [
        (2, 3, 3),
        (2, "3", 3),
        (2, "0.5", 0.5),
        (2.0, 3, 3.0),
        (None, "3", 3.0),
        (0, "0", 0),
        (-1.0, "-2", -2.0),
        (True, "False", False),
        (False, 1, True),
        ("auto", "left", "left"),
        ("auto", "2", 2.0),
    ],
)
def test_a_value_keeps_the_kind_of_its_default(default, given, expected):
    value = Parameter("k", "", default).convert(given)
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize(("default", "given"), [(2, 0), (0, -1), (True, "2"), (2, "x"), ("a", -1)])
def test_a_value_of_another_kind_is_refused(default, given):
    with pytest.raises(ValueError):
        Parameter("k", "", default).convert(given)


@pytest.mark.parametrize(
    "options",
    [{}, {"prec": "lu"}, {"prec": "bpt", "inner": "cg", "params": {"steps": 5, "theta": 0.1}}],
)
def test_a_pickled_solver_sets_itself_up_again(options):
    order = np.random.default_rng(0).permutation(29)
    solver = dspkit.Solver(-dense(SYSTEM)[order][:, order], rtol=1e-6, **options)
    first = solver.solve(D)
    again = pickle.loads(pickle.dumps(solver)).solve(D)
    assert np.array_equal(first.x, again.x)
    assert (first.parameters, first.inner) == (again.parameters, again.inner)
    updated = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(solver))))
    updated.update(SYSTEM)
    assert distance(dense(SYSTEM) @ updated.solve(D).x, D) < 1e-6


def test_a_solver_goes_to_a_process_pool():
    solver, sides = dspkit.Solver(SYSTEM, "bpt"), random_vector((3, 29))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = [result.x for result in pool.map(solver.solve, sides)]
    assert distance(np.array(found) @ dense(SYSTEM), sides) < 1e-9
