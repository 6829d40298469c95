"""From a cell to its stable director field."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from dspkit import InputError, Problem
from dspkit.toolkit import Vector, checked, jsonable, whole

from ..cells.cell import Cell
from ..outputs.fields import plot_fields
from ..outputs.micrograph import plot_micrograph
from ..outputs.state_files import read_state, write_state
from ..outputs.vtk import write_vtk
from ..physics.angles import tilt_of
from ..physics.model import Model, State
from ..physics.sampled import SHORTEST_BLEND, Sampled, state_from
from .newton import NEUTRAL, Newton
from .ramp import from_rest
from .readings import device_figures, notes_on, resolution

NODES_WORTH_A_COARSE_START = 4_000
# A line finds its branch on this many intervals, and as many more for each turn of its twist.
COARSE_LINE = 96
COMPARED = "energy", "mid_tilt", "capacitance", "transmission"

Callback = Callable[[int, float, Problem], object]


@dataclass(frozen=True, kw_only=True, eq=False)
class Equilibrium:
    """A solved cell, in the cell's own units. Check `stable`, which implies `converged`."""

    converged: bool
    stable: bool
    message: str
    energy: float
    max_tilt: float
    smallest_eigenvalue: float | None
    newton_steps: int
    linear_steps: int
    escapes: int
    preconditioner: str
    voltage: float
    unknowns: int
    seconds: float
    mid_tilt: float = math.nan
    capacitance: float = math.nan
    transmission: float | None = None
    retardation: float | None = None
    largest_turn: float = math.nan
    resolved: bool = True
    discretisation_error: dict[str, float] | None = None
    notes: Sequence[str] = ()
    model: Model = field(repr=False)
    state: State = field(repr=False)

    @property
    def points(self) -> Vector:
        """(x, y, z) of each node."""
        return self.model.grid.points * self.model.cell.thickness

    @property
    def director(self) -> Vector:
        return self.state.n

    @property
    def potential(self) -> Vector:
        return self.state.U * self.model.potential_unit

    def to_dict(self) -> dict[str, Any]:
        """Return the figures, ready for `json.dumps`."""
        return jsonable({f.name: getattr(self, f.name) for f in fields(self) if f.repr})

    def figure(self) -> Any:
        """Return a Matplotlib figure: profiles in 1-D, else directors over the potential."""
        return plot_fields(self.model, self.director, self.potential)

    def micrograph(self, white: bool = False) -> Any:
        """Return a Matplotlib figure of a 2-D or 3-D cell between its polarisers."""
        return plot_micrograph(self.model, self.director, white)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the director to a .npz file, as a later `guess` on any mesh."""
        write_state(path, Sampled.of(self.model.grid, self.director))

    def write_vtk(self, path: str) -> None:
        """Write the director, tilt and potential for ParaView, as .vtu or .vtk."""
        grid = self.model.grid
        n, U = self.director[grid.node_of], self.potential[grid.node_of]
        fields = {"director": n, "tilt": tilt_of(n), "potential": U}
        write_vtk(path, grid.vertices * self.model.cell.thickness, grid.simplices, fields)


Guess = Equilibrium | Vector | str | os.PathLike[str]


def solve_equilibrium(
    cell: Cell,
    *,
    guess: Guess | None = None,
    max_steps: int = 200,
    callback: Callback | None = None,
    estimate_error: bool = False,
    **solver_options: Any,
) -> Equilibrium:
    """Find the stable state that the cell reaches as its fields are raised, or one near `guess`.

    `guess` is an earlier result or a saved one, on any mesh, or a director at each node.
    `callback(step, energy, problem)` sees each Newton system. `estimate_error` solves on a second
    mesh too. Other options, such as `prec`, go to `dspkit.Solver`.
    """
    started, max_steps = time.perf_counter(), checked("max_steps", max_steps, whole(1))
    model, newton = Model(cell), Newton(solver_options)
    close = _from_coarser_mesh(model, max_steps, solver_options) if guess is None else None
    if guess is None:
        state = close or from_rest(newton, model, max_steps)
    else:
        state = _from_guess(model, guess)
    found = relax(newton, model, state, max_steps, callback, close is not None)
    if estimate_error and found.stable:
        found = replace(found, discretisation_error=_errors(found, max_steps, solver_options))
    return replace(found, seconds=time.perf_counter() - started)


def _from_guess(model: Model, guess: Guess) -> State:
    if isinstance(guess, Equilibrium):
        return state_from(model, Sampled.of(guess.model.grid, guess.director).blended(model.grid))
    if isinstance(guess, str | os.PathLike):
        return state_from(model, read_state(guess).blended(model.grid))
    n, shape = np.asarray(guess, dtype=float), (model.grid.size, 3)
    if n.shape != shape or not (np.isfinite(n).all() and n[model.grid.mass > 0].any(axis=1).all()):
        raise InputError(f"guess must hold a director at each node, in shape {shape}.")
    return state_from(model, n)


def _from_coarser_mesh(model: Model, max_steps: int, options: dict[str, Any]) -> State | None:
    """The long way to the right valley is far cheaper on a coarser mesh."""
    cell = model.cell
    turns = abs(cell.twist_degrees) / 360 + abs(cell.q0) * cell.thickness / (2 * math.pi)
    line = COARSE_LINE * (1 + math.floor(turns))
    if model.grid.size <= (4 * line if cell.dim == 1 else NODES_WORTH_A_COARSE_START):
        return None
    try:
        coarser = replace(cell, cells=line) if cell.dim == 1 else _halved(cell)
        coarse = solve_equilibrium(coarser, max_steps=max_steps, **options)
    except InputError:  # such as an electrode that falls between its nodes
        return None
    n = Sampled.of(coarse.model.grid, coarse.director).blended(model.grid)
    usable = coarse.stable and np.linalg.norm(n[model.free_n], axis=1).min() >= SHORTEST_BLEND
    return state_from(model, n) if usable else None


def _halved(cell: Cell) -> Cell:
    return replace(cell, cells=tuple(max(count // 2, 2) for count in cell.counts))


def _errors(found: Equilibrium, max_steps: int, options: dict[str, Any]) -> dict[str, float] | None:
    """Richardson's estimate, from a mesh half as fine, or twice as fine if that will not do."""
    cell = found.model.cell
    order = 2 if found.resolved and (cell.grading >= 2 or not cell.has_patches) else 1
    doubled = replace(cell, cells=tuple(2 * count for count in cell.counts))
    meshes = [(_halved(cell), 2**order - 1)] * (found.resolved and min(cell.counts) >= 4)
    for other_cell, ratio in [*meshes, (doubled, 1 - 2**-order)]:
        try:
            other = solve_equilibrium(other_cell, guess=found, max_steps=max_steps, **options)
        except InputError:
            continue
        if other.stable:
            pairs = {key: (getattr(found, key), getattr(other, key)) for key in COMPARED}
            return {key: abs(a - b) / ratio for key, (a, b) in pairs.items() if a is not None}
    return None


def relax(
    newton: Newton,
    model: Model,
    state: State,
    max_steps: int,
    callback: Callback | None,
    close: bool = False,
) -> Equilibrium:
    def report(step: int, energy: float, problem: Problem) -> None:
        if callback is not None:
            callback(step, energy * model.energy_unit, problem)

    started = time.perf_counter()
    point, mode = newton.descend(model, state, max_steps, report, close=close)
    neutral = NEUTRAL * model.curvature_scale(point.state)
    stable = mode is not None and mode.converged and mode.curvature >= -neutral
    steps = f"{newton.steps} Newton step{'s' * (newton.steps != 1)}"
    if mode is None:
        message = f"Not converged after {steps}."
    elif not stable:
        message = f"Reached an equilibrium in {steps}, but could not show that it is stable."
    else:
        message = (
            f"Reached a {'neutrally ' * (mode.curvature <= neutral)}stable equilibrium in {steps}."
        )
    largest_turn, advice = resolution(model, point.state)
    figures: dict[str, Any] = device_figures(newton, model, point.state)
    return Equilibrium(
        converged=mode is not None,
        stable=bool(stable),
        message=f"{message} {advice}" if advice and mode is not None else message,
        energy=point.slope.energy * model.energy_unit,
        max_tilt=float(np.abs(tilt_of(point.state.n)).max()),
        smallest_eigenvalue=None if mode is None else mode.curvature,
        newton_steps=newton.steps,
        linear_steps=newton.linear_steps,
        escapes=newton.escapes,
        preconditioner=newton.preconditioner,
        voltage=model.cell.voltage,
        unknowns=int(4 * model.free_n.sum() + model.free_U.sum()),
        seconds=time.perf_counter() - started,
        largest_turn=largest_turn,
        resolved=advice is None,
        notes=notes_on(model.cell),
        **figures,
        model=model,
        state=point.state,
    )
