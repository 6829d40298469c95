"""Follow a cell's stable state through a list of voltages, and locate where it switches."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from dspkit import InputError
from dspkit.toolkit import checked, jsonable, real

from ..cells.cell import Cell
from ..outputs.curves import plot_sweep
from ..outputs.tables import as_csv
from ..physics.model import State
from . import thresholds
from .equilibrium import Equilibrium, relax, solve_equilibrium
from .newton import Newton
from .prediction import MOST_POINTS, predicted
from .ramp import ramp

COLUMNS = [
    "voltage",
    "energy",
    "max_tilt",
    "max_rotation",
    "converged",
    "stable",
    "newton_steps",
    "linear_steps",
    "mid_tilt",
    "capacitance",
    "transmission",
    "resolved",
]


@dataclass
class Sweep:
    """The result of `sweep`: a cell's response at each voltage, and its switching thresholds.

    Parameters
    ----------
    points : list of dict
        One row for each voltage finished so far, in order. The keys "voltage", "energy",
        "max_tilt", "converged", "stable", "newton_steps", "linear_steps", "mid_tilt",
        "capacitance", "transmission" and "resolved" are as in `Equilibrium`. "max_rotation" is the
        largest angle between a director and its direction at zero voltage, from 0 to π/2 radians.
    threshold : float or None
        The voltage at which the cell switches on, or None if none was found; see `sharp`. If the
        voltage only falls in magnitude, it equals `falling_threshold`.
    sharp : bool
        True if the zero-voltage state stays an equilibrium under the field. `threshold` is then the
        Fréedericksz threshold, where that state loses its stability. It is found by root finding
        between 0 and the voltage of largest magnitude, whatever the spacing of the points.
        False if pretilt or fringe fields round the transition off. Each threshold is then the
        magnitude of the voltage midway across the interval where "max_rotation" is steepest, or
        None if that is the highest interval.
    units : {"dimensionless", "si"}
        The cell's system of units.
    dim : int
        The cell's number of space dimensions.
    falling_threshold : float or None
        The voltage at which the cell switches back as the voltage falls in magnitude, or None if
        none was found. With hysteresis it is nearer to zero than `threshold`.
    notes : list of str
        Advice on the model, and on the first point that the mesh does not resolve.

    Examples
    --------
    >>> from dspkit_lc import paper_cell, sweep
    >>> found = sweep(paper_cell(cells=16), [0, 2, 4])
    >>> [round(float(point["max_tilt"]), 2) for point in found.points]
    [0.0, 0.0, 0.9]
    >>> found.to_csv().split(",")[:3]
    ['voltage', 'energy', 'max_tilt']
    """

    points: list[dict[str, Any]] = field(default_factory=list)
    threshold: float | None = None
    sharp: bool = False
    units: str = "dimensionless"
    dim: int = 1
    falling_threshold: float | None = None
    notes: list[str] = field(default_factory=list)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle has no notes, and its points lack the newer columns."""
        vars(self).update({"notes": [], **state})

    def to_dict(self) -> dict[str, Any]:
        """Return the sweep, ready for `json.dumps`.

        Returns
        -------
        dict
            Every field by name. NaN and infinity become None.
        """
        return jsonable(self)

    def to_csv(self) -> str:
        """Return `points` as CSV text.

        Returns
        -------
        str
            A header and a line for each voltage. Booleans are true or false, and None is empty.
        """
        return as_csv(COLUMNS, self.points)

    def figure(self) -> Any:
        """Plot the tilt, capacitance, energy and any transmission against the voltage.

        Vertical lines mark the thresholds. The sweep must have at least one point.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which pyplot does not manage. Write it to a file with its `savefig`.

        Raises
        ------
        dspkit.InputError
            If Matplotlib is not installed.
        """
        return plot_sweep(
            self.points,
            (self.threshold, self.falling_threshold),
            self.sharp,
            self.dim,
            self.units == "si",
        )


def sweep(
    cell: Cell,
    voltages: Iterable[float],
    *,
    max_steps: int = 200,
    callback: Callable[[Sweep], object] | None = None,
    **solver_options: Any,
) -> Sweep:
    """Follow a cell's stable equilibrium through a list of voltages, and locate its threshold.

    The cell is first solved at zero voltage. Each solve then continues from the last one that
    converged, so a list that rises and falls again shows any hysteresis.

    Parameters
    ----------
    cell : Cell
        The cell. Its own `voltage` is ignored.
    voltages : iterable of float
        At least one voltage, in the order in which they are applied; volts in SI units. They may
        rise, fall and change sign.
    max_steps : int, default 200
        The most Newton steps for each voltage, and for each continuation stage between two.
    callback : callable, optional
        Called as ``callback(result)`` after each voltage, with the `Sweep` so far. It is the same
        object each time, and its thresholds are not yet set. The return value is ignored.
    **solver_options
        Keyword arguments of `dspkit.Solver`, for the linear system of each step: for example
        ``prec="nullspace"``. By default the preconditioner is chosen automatically, with
        ``stop="residual"`` and ``maxiter=300``. `rtol` has no effect: each step sets its own.

    Returns
    -------
    Sweep
        A row for each voltage, and the thresholds. A point that fails raises no error, so check
        each row's "stable".

    Raises
    ------
    dspkit.InputError
        If `voltages` is empty or holds anything but finite numbers, or for any of the reasons that
        `solve_equilibrium` gives.

    Examples
    --------
    The splay Fréedericksz threshold is π √(K1/(ε₀εₐ)), which is π for this cell.

    >>> from dspkit_lc import Cell, sweep
    >>> found = sweep(Cell(eps_a=1, cells=32), [0, 2, 4])
    >>> all(point["stable"] for point in found.points)
    True
    >>> found.sharp, round(float(found.threshold), 2)
    (True, 3.14)
    """
    voltages = [checked("voltage", voltage, real) for voltage in voltages]
    if not voltages:
        raise InputError("A sweep needs at least one voltage.")
    newton = Newton(solver_options, allow_lower_bound=True)
    rest = latest = solve_equilibrium(
        replace(cell, voltage=0), max_steps=max_steps, **solver_options
    )
    found, fall = Sweep(units=cell.units, dim=cell.dim, notes=list(rest.notes)), None

    history: list[Equilibrium] = []

    def follow(start: Equilibrium, voltage: float, prediction: State | None = None) -> Equilibrium:
        model = start.model.at_voltage(voltage)
        state = prediction or ramp(newton, model, start.state, start.voltage, max_steps)
        return relax(newton, model, state, max_steps, None, prediction is not None)

    for voltage in voltages:
        reached = follow(latest, voltage, predicted(history, voltage))
        history = [*history[1 - MOST_POINTS :], reached] if reached.stable else []
        turned = thresholds.rotation(reached, rest)
        if turned < thresholds.AT_REST <= thresholds.rotation(latest, rest):
            fall = latest, voltage if voltage * latest.voltage > 0 else 0.0
        latest = reached if reached.converged else latest
        quantities = {**reached.to_dict(), "max_rotation": turned}
        found.points.append({key: quantities[key] for key in COLUMNS})
        if not reached.resolved and all(point["resolved"] for point in found.points[:-1]):
            found.notes.append(f"At voltage {voltage:g}: {reached.message}")
        if callback is not None:
            callback(found)
    if (highest := max(voltages, key=abs)) and rest.stable:
        rising, falling = _rising_and_falling(found.points)
        found.sharp = thresholds.stays_in_equilibrium(newton, rest, highest)
        if found.sharp:
            up = thresholds.loss_of_stability(newton, rest, highest)
            down = thresholds.falling_threshold(follow, rest, *fall, up) if fall else None
        else:
            up, down = thresholds.steepest(rising), thresholds.steepest(falling)
        found.threshold, found.falling_threshold = down if falling and not rising else up, down
    return found


def _rising_and_falling(
    points: list[dict[str, Any]],
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Return the points on the way up, and those on the way down."""
    pairs = list(itertools.pairwise(points))
    rising = [p for a, b in pairs if abs(b["voltage"]) > abs(a["voltage"]) for p in (a, b)]
    return rising, [p for a, b in pairs if abs(b["voltage"]) < abs(a["voltage"]) for p in (a, b)]
