"""The second promise: what a release stored opens whole."""

import json
import pickle

import numpy as np
import pytest

import dspkit
import dspkit_lc
from dspkit.toolkit import jsonable
from helpers import ROOT, distance, random_vector


def each_stored(pattern):
    """Run a test on these files of every release that stored them."""
    paths = sorted((ROOT / "tests/released").glob(f"*/stored/{pattern}"))
    assert paths, pattern
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parts[-3]}-{p.name}")


@pytest.fixture
def stored(release):
    return release / "stored"


@pytest.fixture
def expected(stored):
    return json.loads((stored / "expected.json").read_text())


def holds(now, old):
    """Tell whether `now` has all of `old`. It may have gained keys."""
    if isinstance(old, dict):
        return all(key in now and holds(now[key], old[key]) for key in old)
    if isinstance(old, list):
        return len(now) == len(old) and all(map(holds, now, old))
    return now == old


def test_saved_systems(stored, expected):
    paths = list(stored.glob("system.*"))
    assert len(paths) >= 5
    for path in paths:
        problem = dspkit.load(path)
        np.testing.assert_allclose(problem.system.to_matrix().toarray(), expected["K"], rtol=1e-15)
        assert problem.system.blocks == (15, 5, 5)
        if ".mtx" not in path.name:
            assert problem.rhs.tolist() == expected["rhs"]


def test_saved_solutions(stored, expected):
    paths = list(stored.glob("solution.*"))
    assert len(paths) >= 7
    for path in paths:
        x = dspkit.load(stored / "system.npz", rhs=path).rhs
        np.testing.assert_allclose(x, expected["x"], rtol=1e-15)


def test_the_run_file(stored, expected, cli):
    found = cli("solve --config", stored / "run.toml", "--out x.npy --json").json
    assert found.pop("parameters") == pytest.approx(expected["run"].pop("parameters"))
    assert holds(found, expected["run"])
    assert distance(np.array(expected["K"]) @ np.load("x.npy"), expected["x"]) < 1e-9


def test_the_cell_file(stored, expected):
    cell = dspkit_lc.read_cell(stored / "cell.toml")
    assert holds(jsonable(cell), expected["cell"])
    assert dspkit_lc.solve_equilibrium(cell).energy == pytest.approx(expected["energy"], rel=1e-8)


def test_pickled_results(stored, expected):
    objects = pickle.loads((stored / "objects.pickle").read_bytes())
    for name, figures in objects["figures"].items():
        assert holds(objects[name].to_dict(), figures), name
    assert distance(objects["result"].x[:, 0], expected["x"]) < 1e-9
    assert objects["failure"].result.reason is dspkit.Reason.MAX_ITERATIONS
    assert objects["cell"] == dspkit_lc.paper_cell(cells=6)
    assert dspkit_lc.solve_equilibrium(objects["cell"]).stable
    for system in objects["system"], objects["problem"].system:
        assert distance(system @ expected["x"], expected["rhs"]) < 1e-9
        assert distance(dspkit.solve(system, expected["rhs"], "bpt").x, expected["x"]) < 1e-9


@each_stored("fields-*")
def test_a_system_saved_with_its_fields(path):
    name = path.name.partition(".")[0].removeprefix("fields-")
    expected = json.loads(path.with_name("fields.json").read_text())[name]
    system = dspkit.load(path).system
    np.testing.assert_allclose(system.to_matrix().toarray(), expected["K"], rtol=1e-15)
    assert (system.given_fields.tolist(), system.form) == (expected["labels"], expected["form"])


@each_stored("solvers.pickle")
def test_pickled_solvers(path):
    for record in pickle.loads(path.read_bytes()):
        solver, K = record["solver"], record["K"]
        result = solver.solve(K @ (u := random_vector(len(K))))
        assert distance(result.x, u) < 1e-7 and result.preconditioner == record["preconditioner"]
        assert np.array_equal(solver.system.to_matrix().toarray(), K)
        assert all(getattr(solver.system, k) == record[k] for k in ("fields", "form", "blocks"))


@each_stored("state.npz")
def test_a_saved_state_is_its_cell_s_equilibrium(path):
    cell = dspkit_lc.read_cell(path.with_name("cell.toml"))
    director = json.loads(path.with_name("state.json").read_text())["director"]
    found = dspkit_lc.solve_equilibrium(cell, guess=path)
    assert found.newton_steps <= 1 < dspkit_lc.solve_equilibrium(cell).newton_steps
    np.testing.assert_allclose(found.director, director, atol=1e-7)
