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
from ..physics.sampled import MIN_INTERPOLATED_NORM, DirectorField, state_from
from .newton import NEUTRAL, Newton
from .ramp import from_rest
from .readings import device_quantities, notes_on, resolution

NODES_WORTH_A_COARSE_START = 4_000
# The coarse mesh of a 1-D cell has this many intervals, and as many more for each turn of twist.
COARSE_INTERVALS_1D = 96
COMPARED = "energy", "mid_tilt", "capacitance", "transmission"

Callback = Callable[[int, float, Problem], object]


@dataclass(frozen=True, kw_only=True, eq=False)
class Equilibrium:
    """The result of `solve_equilibrium`: a cell's director and potential, and derived quantities.

    Check `stable` before using it. After a failed solve, the fields describe the last iterate.
    Values are in the cell's units; the units named below hold for a cell in SI units.

    Parameters
    ----------
    converged : bool
        Whether Newton's method reached an equilibrium, a stationary point of the free energy.
    stable : bool
        Whether it was also shown to be a local minimum: `smallest_eigenvalue` has converged, and is
        positive or, within a tolerance, zero. It implies `converged`.
    message : str
        The outcome in words, with advice if the mesh is too coarse.
    energy : float
        The free energy: J/m² in 1-D, J/m in 2-D and J in 3-D. Its dielectric term is negative.
    max_tilt : float
        The largest absolute angle between the director and the plane of the plates, in radians.
    smallest_eigenvalue : float or None
        The smallest eigenvalue of the energy's Hessian, with the potential eliminated, for
        perturbations that keep |n| = 1. It is relative to the lumped mass matrix, in units of
        K1/thickness². None if not `converged`.
    newton_steps : int
        The Newton steps at the final voltage on the final mesh. Continuation is not counted.
    linear_steps : int
        The Krylov iterations of those steps, without the solves for the potential and stability.
    escapes : int
        How often those steps left a saddle point along a direction of negative curvature.
    preconditioner : str
        The name of the preconditioner of the last Newton system.
    voltage : float
        The cell's voltage in V.
    unknowns : int
        The order of a Newton system: three director components and a Lagrange multiplier for each
        node whose director is free, and a potential for each node that is not on an electrode.
    seconds : float
        The wall-clock time of the whole solve.
    mid_tilt : float
        The signed tilt in radians, averaged over the plane midway between the plates.
    capacitance : float
        The capacitance with the director held fixed, 2W/voltage² for the stored electric energy W:
        F/m² in 1-D, F/m in 2-D and F in 3-D. It is defined at zero voltage too.
    transmission : float or None
        The fraction of the light from the polariser that passes the analyser, at normal incidence
        by Jones calculus, averaged over the plates. None if the cell has no refractive indices.
    retardation : float or None
        The optical path difference ∫(n_eff − n_o) dz in m, averaged over the plates. None likewise.
    largest_turn : float
        The largest angle between the directors of neighbouring nodes, in radians.
    resolved : bool
        Whether `largest_turn` is at most 20°. If not, refine the mesh.
    discretisation_error : dict of str to float, or None
        Estimated absolute errors of "energy", "mid_tilt", "capacitance" and, if there is one,
        "transmission". None unless `estimate_error` was set and both meshes gave a stable state.
    notes : sequence of str
        Advice on how the cell is modelled.
    model : object
        The discretised cell, for the methods below. ``model.cell`` is the `Cell`.
    state : object
        The solution in the solver's scaled variables. Read `director` and `potential` instead.

    Examples
    --------
    >>> from dspkit_lc import paper_cell, solve_equilibrium
    >>> found = solve_equilibrium(paper_cell(1.5, cells=16))
    >>> found.stable, found.resolved
    (True, True)
    >>> found.points.shape, found.director.shape, found.potential.shape
    ((17, 3), (17, 3), (17,))
    >>> round(float(found.potential[-1] / found.voltage), 6)
    1.0
    >>> found.save("on.npz")
    >>> solve_equilibrium(paper_cell(1.5, cells=32), guess="on.npz").stable
    True
    """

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
        """The (x, y, z) of each node, layers included, in the cell's units; shape (nodes, 3)."""
        return self.model.grid.points * self.model.cell.thickness

    @property
    def director(self) -> Vector:
        """The unit director at each of `points`, or zero inside a layer; shape (nodes, 3)."""
        return self.state.n

    @property
    def potential(self) -> Vector:
        """The electric potential at each of `points`, in the unit of `voltage`; shape (nodes,)."""
        return self.state.U * self.model.potential_unit

    def to_dict(self) -> dict[str, Any]:
        """Return the results without the nodal arrays, ready for `json.dumps`.

        Returns
        -------
        dict
            Every field but `model` and `state`, by name. NaN and infinity become None.
        """
        return jsonable({f.name: getattr(self, f.name) for f in fields(self) if f.repr})

    def figure(self) -> Any:
        """Plot the director and the potential.

        In 1-D it shows the tilt, azimuth and potential against z. In 2-D it shows the director as
        rods over the potential. In 3-D it shows one such section, and the middle plane from above.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which pyplot does not manage. Write it to a file with its `savefig`.

        Raises
        ------
        dspkit.InputError
            If Matplotlib is not installed.
        """
        return plot_fields(self.model, self.director, self.potential)

    def micrograph(self, white: bool = False) -> Any:
        """Plot a 2-D or 3-D cell as it appears from above, between its polarisers.

        Parameters
        ----------
        white : bool, default False
            If true, show its colours in white light, with no dispersion. Otherwise show the
            transmission at the cell's `wavelength`, in grey.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which pyplot does not manage. Write it to a file with its `savefig`.

        Raises
        ------
        dspkit.InputError
            If the cell is 1-D or has no refractive indices, if `white` is set for a dimensionless
            cell, or if Matplotlib is not installed.
        """
        return plot_micrograph(self.model, self.director, white)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the director to a file, which can be the `guess` of a later solve on any mesh.

        Parameters
        ----------
        path : str or os.PathLike
            The file, whose name must end in .npz. An existing one is replaced.

        Raises
        ------
        dspkit.InputError
            If the name has another ending, or its folder is missing or not writable.
        """
        write_state(path, DirectorField.of(self.model.grid, self.director))

    def write_vtk(self, path: str) -> None:
        """Write the mesh for ParaView, with the director, the tilt in radians and the potential.

        Parameters
        ----------
        path : str
            The file, whose name must end in .vtu or .vtk. An existing one is replaced.

        Raises
        ------
        dspkit.InputError
            If meshio is not installed, the name has another ending, or its folder is missing or not
            writable.
        """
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
    """Find a stable equilibrium of a liquid crystal cell at its voltage.

    The free energy is discretised by linear finite elements, with |n| = 1 at the nodes, and is
    minimised by a damped Newton method. Each step solves a double saddle point system for the
    director, the constraints' Lagrange multipliers and the potential. An unstable equilibrium is
    left along its unstable mode. The result is a local minimum; a cell may have several.

    Parameters
    ----------
    cell : Cell
        The cell, with its voltage and mesh.
    guess : Equilibrium, str, os.PathLike or ndarray, optional
        The director to start from. An earlier result, or a file from `Equilibrium.save`, may be on
        any mesh of the same or a lower dimension, and is interpolated. An array has the shape
        (nodes, 3), in the order of `Equilibrium.points`, and is normalised. Strongly anchored
        plates keep their easy axis. By default the fields are raised from zero by continuation,
        which gives the state that the cell reaches as its voltage is turned up.
    max_steps : int, default 200
        The most Newton steps at the final voltage, and in each stage of the continuation.
    callback : callable, optional
        Called as ``callback(step, energy, problem)`` before each Newton step at the final voltage
        on the cell's own mesh. `step` counts from 1, and `energy` is in the cell's units. `problem`
        is a `dspkit.Problem` with the undamped Newton system and its right-hand side, in
        nondimensional variables. The return value is ignored.
    estimate_error : bool, default False
        If true, also solve on a mesh half as fine, or else twice as fine, and set the result's
        `discretisation_error` by Richardson extrapolation.
    **solver_options
        Keyword arguments of `dspkit.Solver`, for the linear system of each step: for example
        ``prec="nullspace"``. By default the preconditioner is chosen automatically, with
        ``stop="residual"`` and ``maxiter=300``. `rtol` has no effect: each step sets its own.

    Returns
    -------
    Equilibrium
        The fields and derived quantities. Failure to converge raises no error, so check `stable`.

    Raises
    ------
    dspkit.InputError
        If `guess`, `max_steps` or the value of a solver option is invalid; if an electrode covers
        no node, or touches another at a different potential; if the mesh is too coarse for its
        grading or too large for the memory; or if the voltage is far out of scale.

    See Also
    --------
    sweep : Equilibria along a list of voltages.
    switch : The motion after a jump in the voltage.

    Examples
    --------
    A twisted nematic cell between crossed polarisers is bright at 0 V and dark at 3 V.

    >>> from dataclasses import replace
    >>> from dspkit_lc import Cell, solve_equilibrium
    >>> cell = Cell(material="E7", thickness=5e-6, twist_degrees=90, pretilt_degrees=2, cells=32)
    >>> off = solve_equilibrium(cell)
    >>> on = solve_equilibrium(replace(cell, voltage=3))
    >>> off.stable, on.stable
    (True, True)
    >>> round(float(off.transmission), 2), round(float(on.transmission), 2)
    (1.0, 0.0)
    """
    started, max_steps = time.perf_counter(), checked("max_steps", max_steps, whole(1))
    model, newton = Model(cell), Newton(solver_options)
    warm_start = _from_coarser_mesh(model, max_steps, solver_options) if guess is None else None
    if guess is None:
        state = warm_start or from_rest(newton, model, max_steps)
    else:
        state = _from_guess(model, guess)
    found = relax(newton, model, state, max_steps, callback, warm_start is not None)
    if estimate_error and found.stable:
        found = replace(
            found, discretisation_error=_richardson_errors(found, max_steps, solver_options)
        )
    return replace(found, seconds=time.perf_counter() - started)


def _from_guess(model: Model, guess: Guess) -> State:
    if isinstance(guess, Equilibrium):
        return state_from(
            model, DirectorField.of(guess.model.grid, guess.director).interpolated(model.grid)
        )
    if isinstance(guess, str | os.PathLike):
        return state_from(model, read_state(guess).interpolated(model.grid))
    n, shape = np.asarray(guess, dtype=float), (model.grid.size, 3)
    if n.shape != shape or not (np.isfinite(n).all() and n[model.grid.mass > 0].any(axis=1).all()):
        raise InputError(f"guess must hold a director at each node, in shape {shape}.")
    return state_from(model, n)


def _from_coarser_mesh(model: Model, max_steps: int, options: dict[str, Any]) -> State | None:
    """Solve on a coarser mesh, where continuation is cheap, and interpolate the result.

    Returns None if the mesh is small already, or the coarse solution is of no use.
    """
    cell = model.cell
    turns = abs(cell.twist_degrees) / 360 + abs(cell.q0) * cell.thickness / (2 * math.pi)
    intervals = COARSE_INTERVALS_1D * (1 + math.floor(turns))
    if model.grid.size <= (4 * intervals if cell.dim == 1 else NODES_WORTH_A_COARSE_START):
        return None
    try:
        coarser = replace(cell, cells=intervals) if cell.dim == 1 else _halved(cell)
        coarse = solve_equilibrium(coarser, max_steps=max_steps, **options)
    except InputError:  # such as an electrode that falls between its nodes
        return None
    n = DirectorField.of(coarse.model.grid, coarse.director).interpolated(model.grid)
    usable = (
        coarse.stable and np.linalg.norm(n[model.free_n], axis=1).min() >= MIN_INTERPOLATED_NORM
    )
    return state_from(model, n) if usable else None


def _halved(cell: Cell) -> Cell:
    return replace(cell, cells=tuple(max(count // 2, 2) for count in cell.counts))


def _richardson_errors(
    found: Equilibrium, max_steps: int, options: dict[str, Any]
) -> dict[str, float] | None:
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
    warm_start: bool = False,
) -> Equilibrium:
    """Run Newton's method from `state`, test the result's stability, and derive its quantities."""

    def report(step: int, energy: float, problem: Problem) -> None:
        if callback is not None:
            callback(step, energy * model.energy_unit, problem)

    started = time.perf_counter()
    point, mode = newton.descend(model, state, max_steps, report, warm_start=warm_start)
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
    quantities: dict[str, Any] = device_quantities(newton, model, point.state)
    return Equilibrium(
        converged=mode is not None,
        stable=bool(stable),
        message=f"{message} {advice}" if advice and mode is not None else message,
        energy=point.gradient.energy * model.energy_unit,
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
        **quantities,
        model=model,
        state=point.state,
    )
