"""Run several methods, sizes and parameter values side by side."""

from __future__ import annotations

import itertools
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import DspkitError, InputError, unknown_name
from ..framework.interfaces import Problem
from ..framework.registry import registry
from ..inner.selection import InnerSolvers
from ..io.sources import find_source, load, with_options
from ..parameters import checked, one_of, resolve
from ..result import jsonable
from ..solving.options import Owner, check_limits, parameter_keys, parameter_owners
from ..solving.preparation import suits_form
from ..solving.solver import Solver
from . import tables
from .rows import Row

FORMS = "table", "csv", "json", "markdown", "latex"


@dataclass
class Comparison:
    rows: list[Row]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self)

    def render(self, form: str = "table") -> str:
        """Return the rows as table, csv, json, markdown or latex."""
        form = checked("format", form, one_of(*FORMS))
        if form == "json":
            return json.dumps(self.to_dict(), indent=2) + "\n"
        return tables.render(self.rows, form)

    def __str__(self) -> str:
        return self.render()


def compare(
    source: str | os.PathLike[str] | Problem,
    methods: Sequence[Any] = (),
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    params: Mapping[str, Any] | None = None,
    estimator: Any = None,
    krylov: Any = "fgmres",
    inner: Any = "auto",
    rhs: str | None = None,
    blocks: Sequence[int] | str | None = None,
    fields: Any = None,
    mirror: bool | None = None,
    pick: int | None = None,
    progress: Callable[[str], object] | None = None,
    **limits: Any,
) -> Comparison:
    """Solve with each method, or with all that suit the form. A failure is a row that says why.

    `vary` lists values for options of the source, such as {"size": [635, 1275]}. A list in
    `params`, `estimator`, `krylov` or `inner` is swept. A parameter goes to each method that
    has it, or to one method if its key is "method.name". Krylov methods and inner
    solvers get theirs in the same way. `limits` are `Solver`'s.
    """
    check_limits(**limits)
    names = _listed(methods) or sorted({e.name for e in registry().entries("preconditioner")})
    runs = list(method_settings(names, params or {}, estimator, krylov, inner))
    comparison = Comparison([], [])
    loading = {"rhs": rhs, "blocks": blocks, "fields": fields, "mirror": mirror, "pick": pick}
    for name, problem in _problems(source, vary or {}, loading):
        comparison.notes += [note for note in problem.notes if note not in comparison.notes]
        for method, options, settings in runs:
            if not _listed(methods) and not suits_form(method, problem.system):
                continue
            row = Row(name, problem.system.size, method.name, jsonable(settings))
            if progress is not None:
                progress(f"{row.label} at size {row.size}")
            _run(row, problem, method, {**options, **limits})
            comparison.rows.append(row)
    return comparison


def method_settings(
    names: Sequence[Any], params: Mapping[str, Any], estimator: Any, krylov: Any, inner: Any
) -> Iterator[tuple[Any, dict[str, Any], dict[str, Any]]]:
    """Yield each method with `Solver` options, and the settings to show. Misspellings raise."""
    swept = {"krylov": _listed(krylov), "inner": _listed(inner)}
    for name in swept["krylov"]:
        registry().find("Krylov method", name)
    for name in swept["inner"]:
        InnerSolvers(name)
    unused = set(params)
    known: set[str] = set()
    for method in [registry().find("preconditioner", name) for name in names]:
        for estimating in _estimators(method, _listed(estimator)):
            runs = []
            for others in _grid(swept):
                owners = parameter_owners(method, params, estimating, **others)
                keys = parameter_keys(owners)
                known |= keys.keys()
                unused -= keys.keys()
                grid = _grid(_own_values(owners, keys, params))
                runs += [(place, values, others) for place, values in enumerate(grid)]
            named = {"estimator": getattr(estimating, "name", estimating)} if estimating else {}
            for _, values, others in sorted(runs, key=lambda run: run[0]):
                shown = {key: value for key, value in others.items() if len(swept[key]) > 1}
                yield (
                    method,
                    {"params": values, "estimator": estimating, **others},
                    values | shown | named,
                )
    if unused:
        raise unknown_name("parameter", min(unused), known)


def _own_values(
    owners: Sequence[Owner], keys: Mapping[str, tuple[int, str]], params: Mapping[str, Any]
) -> dict[str, list[Any]]:
    """Return the checked values that apply to these owners. OWNER.KEY wins over KEY."""
    own = {}
    for key, (place, name) in keys.items():
        if key in params:
            owner, declared = owners[place]
            own[f"{owner}.{name}" if place else name] = values = _listed(params[key])
            for value in values:
                resolve(declared, {name: value}, owner)
    return own


def _estimators(method: Any, wanted: list[Any]) -> list[Any]:
    """A method that none of the named estimators serves keeps its own."""
    entries = registry().entries("estimator")
    for name in wanted:
        if isinstance(name, str) and name not in (names := {entry.name for entry in entries}):
            raise unknown_name("estimator", name, names)
    serving = {e.name for e in entries if not e.methods or method.name in e.methods}
    usable = [name for name in wanted if not isinstance(name, str) or name in serving]
    return usable if usable and method.parameters else [None]


def _problems(
    source: Any, vary: Mapping[str, Sequence[Any]], loading: Mapping[str, Any]
) -> Iterator[tuple[str, Problem]]:
    if isinstance(source, Problem):
        if vary:
            raise InputError("Only a registered source has options to vary.")
        yield "problem", source
        return
    options = {key: _listed(values) for key, values in vary.items()}
    names = [with_options(os.fspath(source), values) for values in _grid(options)]
    for name in names:
        find_source(name)  # a bad value is refused before any solve, not after many
    for name in names:
        yield name, load(name, **loading)


def _run(row: Row, problem: Problem, method: Any, options: dict[str, Any]) -> None:
    try:
        solver = Solver(problem.system, method, **options)
        result = solver.solve(problem.rhs, solution=problem.solution, check=False)
    except DspkitError as error:
        row.message = str(error)
    except MemoryError:
        row.message = "Out of memory."
    except Exception as error:  # a method under development must not end the others' runs
        row.message = f"{type(error).__name__}: {error}"
    else:
        row.converged, row.iterations, row.history = (
            result.converged,
            result.iterations,
            result.history,
        )
        row.residual, row.error, row.seconds = result.residual, result.error, result.seconds
        row.parameters, row.message = result.parameters, result.message


def _listed(value: Any) -> list[Any]:
    listing = isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim == 1
    )
    return [] if value is None else list(value) if listing else [value]


def _grid(axes: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    for key, values in axes.items():
        if not values:
            raise InputError(f"The list of values for {key} is empty.")
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
