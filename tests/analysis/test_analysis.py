import csv
import io
import json

import numpy as np
import pytest
import scipy.sparse as sp

import dspkit
from dspkit.analysis.comparison import Comparison, Row
from dspkit.analysis.plots import plot_convergence, save_figure
from dspkit.testing import random_system
from dspkit_preconditioners.arrow.bpt import BPT


def test_compare_sweeps_sizes_and_parameters():
    rows = dspkit.compare(
        "lc:state=on", ["bpt", "tpbt"], vary={"size": [155, 635]}, params={"theta": [0.1, 0.01]}
    ).rows
    labels = ["bpt theta=0.1", "bpt theta=0.01", "tpbt"]
    assert [(row.size, row.label) for row in rows] == [
        (s, label) for s in (155, 635) for label in labels
    ]
    problem = dspkit.load("lc:state=on,size=635")
    assert (
        rows[3].history
        == dspkit.solve(problem.system, problem.rhs, "bpt", params={"theta": 0.1}).history
    )


def test_a_failing_method_is_a_row_that_says_why():
    crashing = type("Crashing", (BPT,), {"apply": lambda self, r: 1 / 0})
    problem = dspkit.Problem.with_ones(random_system())
    rows = dspkit.compare(problem, [crashing, "nullspace", "gsor", "lu"], maxiter=3).rows
    assert [row.converged for row in rows] == [False, False, False, True]
    for row, why in zip(rows, ["ZeroDivisionError", "own few columns", "limit of 3"], strict=False):
        assert why in row.message


def test_users_text_stays_text_in_every_form(tmp_path):
    name = "=a_b|c & 5% $x^$ \\d <b>\x1b[31m"
    comparison = Comparison([Row("f", 5, name, {}, history=[1, 0.1], message="no")], [])
    assert json.loads(comparison.render("json"))["rows"][0]["preconditioner"] == name
    assert (
        next(csv.DictReader(io.StringIO(comparison.render("csv"))))["preconditioner"] == "'" + name
    )
    assert r"=a\_b\|c \& 5% \$x^\$ \\d \<b\>" in comparison.render("markdown")
    latex = r"=a\_b\textbar{}c \& 5\% \$x\textasciicircum{}\$ \textbackslash{}d \textless{}b"
    assert latex in comparison.render("latex")
    assert "\x1b" not in comparison.render("table")
    comparison.rows[0].preconditioner = name[:-5]
    save_figure(plot_convergence(comparison.rows), tmp_path / "plot.svg")
    assert "$x^$" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("state", "rho", "radius"), [("off", 0.1749, 0.0465), ("on", 1.574, 0.308)]
)
@pytest.mark.parametrize("kind", ["dense", "ritz"])
def test_the_spectrum_has_the_reference_radii(state, rho, radius, kind):
    system = dspkit.load(f"lc:size=635,state={state}").system
    found = dspkit.spectrum(system, dense_limit=635 if kind == "dense" else 634)
    assert found.kind == kind
    assert found.spectral_radius == pytest.approx(radius, rel=2e-3)
    assert found.theory["rho_coupling"] == pytest.approx(rho, rel=5e-4)
    assert (found.theory["theorem1_holds"], found.theory["theorem3_holds"]) == (True, False)


def test_inspect_tells_rank_definiteness_and_what_applies():
    B = np.array([[1.0, 1, 0, 0], [0, 1, 1, 0], [1, 2, 1, 0]])
    A = sp.diags([1.0, 2, 1], [-1, 0, 1], (4, 4))
    found = dspkit.inspect(dspkit.System(A, B, np.eye(2, 4), np.ones((2, 2))))
    assert (found.rank_B, found.full_rank_B, found.symmetric) == (2, False, True)
    assert found.definiteness == {"A": "positive definite", "D": "positive semidefinite, singular"}
    assert (found.bandwidth["A"]["given"], found.scaling["B"]) == (1, (1, 2))
    assert (found.methods["ldl"]["applies"], found.methods["nullspace"]["applies"]) == (True, False)
    assert dspkit.inspect(dspkit.System(A - sp.identity(4))).definiteness == {"A": "indefinite"}
