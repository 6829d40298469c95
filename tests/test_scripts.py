"""The benchmarks and the stress tests, which the manual runs at length, run here on small cases."""

import json
import subprocess
import sys

import pytest

from helpers import ROOT

pytestmark = pytest.mark.slow

SMALL_BENCHMARK = """
import sys, cases, harness, run

measure = harness.Harness.measure
harness.Harness.measure = lambda self, entry, _, *more: measure(self, entry, "lc:size=155", *more)
run.compile_kernels = lambda release_python: None
run.main(["line", "--out", sys.argv[1]])
"""


def python(*arguments, folder):
    return subprocess.check_output([sys.executable, *arguments], cwd=folder, text=True)


def test_the_benchmarks_runner_measures_dspkit_and_a_peer(tmp_path):
    python("-c", SMALL_BENCHMARK, tmp_path / "figures.json", folder=ROOT / "tests/benchmarks")
    tables = json.loads((tmp_path / "figures.json").read_text())
    tables.pop("over PARDISO", None)  # it is there only with the pardiso extra
    assert tables
    for rows in tables.values():
        for row in next(iter(rows.values())), rows["SciPy spsolve"]:
            assert row["error"] < 1e-6 and row["seconds"] > 0


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("stress/run.py 10", "wrong and converged: 0"),
        ("stress/large.py 1", "wrong and converged: 0"),
        ("fuzz_readers.py 50", "'refused'"),
    ],
)
def test_a_stress_script_runs(command, expected):
    assert expected in python(*f"tests/{command}".split(), folder=ROOT)
