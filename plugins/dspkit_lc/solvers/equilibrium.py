"""From a cell to its stable director field."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from dspkit import InputError, Problem
from dspkit.toolkit import Vector, checked, jsonable, whole

from ..cells.cell import Cell
from ..outputs.plots import plot_fields
from ..outputs.vtk import write_vtk
from ..physics.angles import tilt_of
from ..physics.model import Model, State
from .newton import NEUTRAL, Newton

NODES_WORTH_A_COARSE_START = 4_000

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
        grid, cell = self.model.grid, self.model.cell
        n, U = grid.on_box(self.director), grid.on_box(self.potential)
        return plot_fields(n, U, cell.lengths, si=cell.units == "si")

    def write_vtk(self, path: str) -> None:
        """Write the director, tilt and potential for ParaView, as .vtu or .vtk."""
        grid = self.model.grid
        vertices = np.zeros((len(grid.node_of), 3))
        vertices[:, grid.axes] = grid.mesh.p.T * self.model.cell.thickness
        n, U = self.director[grid.node_of], self.potential[grid.node_of]
        write_vtk(
            path, vertices, grid.mesh.t.T, {"director": n, "tilt": tilt_of(n), "potential": U}
        )


def solve_equilibrium(
    cell: Cell,
    *,
    guess: Equilibrium | Vector | None = None,
    max_steps: int = 200,
    callback: Callback | None = None,
    **solver_options: Any,
) -> Equilibrium:
    """Find a stable equilibrium. Other options, such as `prec`, go to `dspkit.Solver`.

    `guess` is an earlier result or a director at each node. `callback(step, energy, problem)`
    sees each Newton system.
    """
    model = Model(cell)
    state = model.first_guess()
    if guess is None and cell.dim > 1 and model.grid.size > NODES_WORTH_A_COARSE_START:
        state = _from_coarser_mesh(model, max_steps, solver_options) or state
    if guess is not None:
        n = np.asarray(guess.director if isinstance(guess, Equilibrium) else guess, dtype=float)
        if n.shape != state.n.shape or not (np.isfinite(n).all() and n.any(axis=1).all()):
            raise InputError(f"guess must hold a director at each node, in shape {state.n.shape}.")
        state.n[model.free_n] = (n / np.linalg.norm(n, axis=1, keepdims=True))[model.free_n]
    return relax(Newton(solver_options), model, state, max_steps, callback)


def _from_coarser_mesh(model: Model, max_steps: int, options: dict[str, Any]) -> State | None:
    """The long search for the right valley is far cheaper on a mesh half as fine."""
    from scipy.ndimage import map_coordinates

    halved = replace(model.cell, cells=tuple(max(count // 2, 2) for count in model.cell.counts))
    try:
        coarse = solve_equilibrium(halved, max_steps=max_steps, **options)
    except InputError:  # such as an electrode that falls between its nodes
        return None
    grid, state = coarse.model.grid, model.first_guess()
    places = (model.grid.points[:, grid.axes] / grid.spacing).T[::-1]
    nodal = [*coarse.state.n.T, coarse.state.U]
    *n, U = (map_coordinates(grid.on_box(f), places, order=1, mode="nearest") for f in nodal)
    lengths = np.linalg.norm(n, axis=0)
    if not coarse.stable or lengths.min() < 0.5:  # the coarse mesh did not resolve the field
        return None
    state.n[model.free_n] = (np.array(n) / lengths).T[model.free_n]
    return State(state.n, U)


def relax(
    newton: Newton, model: Model, state: State, max_steps: int, callback: Callback | None
) -> Equilibrium:
    def report(step: int, energy: float, problem: Problem) -> None:
        if callback is not None:
            callback(step, energy * model.energy_unit, problem)

    started = time.perf_counter()
    point, mode = newton.descend(model, state, checked("max_steps", max_steps, whole(1)), report)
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
    return Equilibrium(
        converged=mode is not None,
        stable=bool(stable),
        message=message,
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
        model=model,
        state=point.state,
    )
