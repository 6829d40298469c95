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
    """What `compare` reports: a `Row` for each run, and the notes on loading the problems."""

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
    """Solve a problem with several methods, sizes or parameter values, and tabulate the runs.

    A list in `vary`, `params`, `estimator`, `krylov` or `inner` is swept: every combination is run.
    A run that fails does not end the others. It becomes a row that says why.

    Parameters
    ----------
    source : str or path or Problem
        A problem, or anything that `load` takes: a file, or a registered source such as "lc".
    methods : sequence of str or type, optional
        The preconditioners, as names or classes. By default, all that suit the system's form.
    vary : mapping, optional
        Lists of values for the options of a registered source, such as ``{"size": [635, 1275]}``.
    params : mapping, optional
        A value, or a list of values, for each parameter. The key "name" goes to every run that has
        such a parameter. "owner.name" goes only to that preconditioner, Krylov method or inner
        solver, and takes precedence.
    estimator : str or type or list, optional
        The `Estimator` of the parameters that are not given. A method that none of the named
        estimators serves keeps its own.
    krylov : str or type or list, default "fgmres"
        The Krylov method.
    inner : str or type or list, default "auto"
        The solver for the preconditioners' blocks.
    rhs : str, optional
        A file whose right-hand side replaces the source's own. This and the next four go to `load`,
        and are ignored if `source` is a Problem.
    blocks : sequence of int or str, optional
        The block sizes (n, m, p). By default they are found from the matrix.
    fields : sequence or str, optional
        In place of `blocks`: the fields' sizes, a label for each unknown, or a file of either.
    mirror : bool, optional
        Whether to complete by symmetry a matrix of which only one triangle is stored.
    pick : int, optional
        Which system to take from a file that holds several, counting from 1.
    progress : callable, optional
        Called before each run, with a line of text that names it.
    **limits
        `stop`, `rtol`, `maxiter` and `restart`, as for `Solver`.

    Returns
    -------
    Comparison
        Its `rows` hold one record for each run, with `source`, `size`, `preconditioner`,
        `settings`, `parameters`, `converged`, `message`, `iterations`, `seconds`, `residual`,
        `error` and `history`. Its `notes` are those on loading. Printing it gives a table, and
        ``render(form)`` gives the text as "table", "csv", "json", "markdown" or "latex".

    Raises
    ------
    InputError
        If a name, a parameter or a limit is not valid, or a problem cannot be loaded.

    Examples
    --------
    >>> import dspkit
    >>> comparison = dspkit.compare("lc", ["bpt", "tpbt"], vary={"size": [35, 75]})
    >>> for row in comparison.rows:
    ...     print(row.size, row.preconditioner, row.converged)
    35 bpt True
    35 tpbt True
    75 bpt True
    75 tpbt True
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
