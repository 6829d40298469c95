"""The contracts of a source and of a back end, which both deal in whole problems."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..framework.backends import Backend
from ..framework.interfaces import Problem, Source
from ..io.writing import write_problem
from ..parameters import resolve
from ..solving.solver import Solver
from ..systems.system import System
from .systems import close, random_system, same_blocks


def check_source(plugin: type[Source], params: Mapping[str, Any]) -> list[str]:
    options = resolve(plugin.parameters, params, plugin.name)
    problem = plugin().load(**options)
    _require(plugin, isinstance(problem, Problem), "load must return a Problem.")
    _require(plugin, len(problem.rhs) == problem.system.size, "its right-hand side does not fit.")
    result = Solver(problem.system).solve(problem.rhs, check=False)
    _require(plugin, result.converged, result.message)
    if (share := plugin().load_share(0, 1, options)) is not None:
        whole = System(share.A, share.B, share.C, share.D)
        _require(plugin, same_blocks(whole, problem.system), "load_share and load disagree.")
    if problem.solution is None:
        return ["solvable"]
    solves = close(problem.system @ problem.solution, problem.rhs, 1e-8)
    _require(plugin, solves, "its solution does not solve its system.")
    return ["solvable", "solution"]


def check_backend(plugin: type[Backend]) -> list[str]:
    system, steps = random_system(), list[int]()
    u = np.random.default_rng(1).standard_normal(system.size)
    with tempfile.TemporaryDirectory() as folder:
        source, out = Path(folder, "k.npz"), Path(folder, "x.npy")
        write_problem(source, Problem(system, system @ u))

        def solve(**options: Any) -> Any:
            files: dict[str, Any] = {"rhs": None, "blocks": None, "out": str(out)}
            return plugin().solve(
                str(source), callback=lambda step, _: steps.append(step), **files, **options
            )

        failed = solve(prec="tpbt", maxiter=1)
        _require(plugin, not failed.converged, "it ignored prec or maxiter.")
        _require(plugin, steps == [1], "it must call `callback` after each step.")
        _require(plugin, not out.exists(), "it wrote a solution that had not converged.")
        _require(plugin, solve().converged and out.exists(), "it wrote no solution to `out`.")
        _require(plugin, close(np.load(out), u, 1e-7), "the solution in `out` is wrong.")
    return ["failure", "solution"]


def _require(plugin: type[Source | Backend], holds: bool, fault: str) -> None:
    if not holds:
        raise AssertionError(f"{plugin.name}: {fault}")
