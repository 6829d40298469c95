"""Run each experiment, and mark where the result differs from the published one."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

import dspkit
from dspkit.toolkit import InnerSolvers, jsonable

from . import published

LARGEST_BY_DEFAULT = 327675
# RES and ERR are printed to two digits, and are partly rounding.
FACTOR_THAT_DIFFERS = 2
# Cutting off after three digits loses up to 1%.
TABLE1_TOLERANCE = 0.01

Report = Callable[[str], object]


@dataclass
class Reproduction:
    full: bool
    extremes: list[dict[str, Any]]  # Table 1
    rows: list[dict[str, Any]]  # Tables 2 to 4
    limits: list[dict[str, Any]]  # Theorem 3's limit on α/β in Figure 1
    spectra: dict[int, dict[str, Any]]  # Figures 1, 2 and 4, by the titles of their panels
    steps: list[dict[str, Any]]  # Figure 3

    @property
    def matching(self) -> int:
        return sum("iterations" not in row["differs"] for row in self.rows)

    @property
    def headline(self) -> str:
        return f"The step count matches the paper's in {self.matching} of {len(self.rows)} rows."

    def to_dict(self) -> dict[str, Any]:
        figures = {
            f"figure{number}": {title: spectrum.to_dict() for title, spectrum in panels.items()}
            for number, panels in self.spectra.items()
        }
        summary = {"full": self.full, "matching": self.matching, "compared": len(self.rows)}
        tables = {"table1": self.extremes, "rows": self.rows, "theorem3_limits": self.limits}
        return jsonable(
            {"paper": published.CREDIT, **summary, **tables, **figures, "figure3": self.steps}
        )


def reproduce(full: bool, report: Report) -> Reproduction:
    rows = [row for row in published.timing_rows() if full or row["size"] <= LARGEST_BY_DEFAULT]
    run_rows(rows, report)
    return Reproduction(
        full, table1(), rows, theorem3_limits(), _spectra(full, report), figure3(report)
    )


def run_rows(rows: list[dict[str, Any]], report: Report) -> None:
    """Add our figures to rows of Tables 2 to 4."""

    def problem_of(row: dict[str, Any]) -> tuple[int, str]:
        return row["size"], row["state"]

    for (size, state), group in itertools.groupby(sorted(rows, key=problem_of), problem_of):
        problem = dspkit.load(f"lc:size={size},state={state}")
        for row in group:
            report(f"Table {row['table']}: {row['method']} at size {size}")
            result = _solve(problem, row["method"], {"theta": row["theta"]} if row["theta"] else {})
            ours, theirs = {"iterations": result.iterations}, row["published"]
            figures = {
                "seconds": sum(result.seconds.values()),
                "res": result.residual,
                "err": result.error,
            }
            row["ours"], row["converged"] = ours | figures, result.converged
            same_steps = result.converged and result.iterations == theirs["iterations"]
            row["differs"] = ["iterations"] * (not same_steps) + [
                key
                for key in ("res", "err")
                if not 1 / FACTOR_THAT_DIFFERS
                <= row["ours"][key] / theirs[key]
                <= FACTOR_THAT_DIFFERS
            ]


def table1() -> list[dict[str, Any]]:
    rows = []
    for size, printed in published.EXTREMES.items():
        theirs = dict(zip(("lambda_min", "lambda_max"), printed, strict=True))
        ours = _extremes(dspkit.load(f"lc:size={size}").system)
        differs = [key for key in ours if abs(ours[key] / theirs[key] - 1) > TABLE1_TOLERANCE]
        rows.append({"size": size, "ours": ours, "published": theirs, "differs": differs})
    return rows


def theorem3_limits() -> list[dict[str, Any]]:
    rows = []
    for size, theirs in published.THEOREM3_LIMITS.items():
        A = dspkit.load(f"lc:size={size}").system.A
        ours = float(eigsh(A.tocsc(), 1, sigma=0, v0=_start(A.shape[0]))[0][0]) ** 2 / 4
        differs = ["limit"] * (abs(ours / theirs - 1) > TABLE1_TOLERANCE)
        rows.append(
            {
                "size": size,
                "ours": {"limit": ours},
                "published": {"limit": theirs},
                "differs": differs,
            }
        )
    return rows


def figure3(report: Report) -> list[dict[str, Any]]:
    rows = []
    for size, theirs in published.STEPS_AGAINST_ALPHA.items():
        report(f"Figure 3 at size {size}")
        problems = (dspkit.load(f"lc:size={size},alpha_ratio={k / 2}") for k in range(1, 9))
        ours = [_solve(problem, "bpt", {}).iterations for problem in problems]
        differs = [k + 1 for k in range(8) if ours[k] != theirs[k]]
        rows.append({"size": size, "ours": ours, "published": theirs, "differs": differs})
    return rows


def _spectra(full: bool, report: Report) -> dict[int, dict[str, Any]]:
    def panel(figure: int, size: int, state: str, method: str, params: dict[str, float]) -> Any:
        report(f"Figure {figure}: eigenvalues of {method} at size {size}")
        system = dspkit.load(f"lc:size={size},state={state}").system
        limit = size if full else published.SPECTRUM_SIZE
        return dspkit.spectrum(system, method, params=params, dense_limit=limit, theory=False)

    first = {
        f"bpt, size {size}": panel(1, size, "off", "bpt", published.THEOREM3_PARAMETERS)
        for size in published.THEOREM3_LIMITS
    }
    others = {
        figure: {
            m: panel(figure, published.SPECTRUM_SIZE, state, m, {}) for m in ("tpbt", "but", "bpt")
        }
        for figure, state in ((2, "off"), (4, "on"))
    }
    return {1: first, **others}


def _solve(problem: dspkit.Problem, method: str, params: dict[str, float]) -> dspkit.Result:
    solver = dspkit.Solver(problem.system, method, params=params, stop="residual")
    return solver.solve(problem.rhs, solution=problem.solution, check=False)


def _extremes(system: dspkit.System) -> dict[str, float]:
    """Invert A − CᵀD⁻¹C − σI through [[A − σI, Cᵀ], [C, D]], with σ just outside each end."""
    A, C, D, n = system.A, system.C, system.D, system.n

    def nearest(shift: float) -> float:
        K = dspkit.System(A - shift * system.identity(A), None, C, -D).K
        solve = InnerSolvers()("K", K, kind="general")
        inverse = LinearOperator(
            (n, n), lambda r: solve(np.r_[r, np.zeros(system.p)])[:n], dtype=float
        )
        return shift + 1 / float(eigsh(inverse, 1, v0=_start(n), tol=1e-8)[0][0])

    return {"lambda_min": nearest(0.0), "lambda_max": nearest(float(abs(A).sum(axis=1).max()))}


def _start(size: int) -> Any:
    return np.random.default_rng(0).standard_normal(size)
