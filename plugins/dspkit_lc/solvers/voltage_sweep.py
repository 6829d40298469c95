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
    """`points` holds a row for each voltage finished so far.

    The `threshold` is `sharp` where the field-free state stays an equilibrium and loses its
    stability. With pretilt or fringe fields it does not, and the steepest point is given.
    `falling_threshold` is where a falling voltage switches it back. If the voltage only falls, that
    is the `threshold` too.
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
        return jsonable(self)

    def to_csv(self) -> str:
        return as_csv(COLUMNS, self.points)

    def figure(self) -> Any:
        """Return a Matplotlib figure of the light, tilt, capacitance and energy against voltage."""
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
    """Solve at each voltage, from the state before. `callback` sees the sweep after each point."""
    voltages = [checked("voltage", voltage, real) for voltage in voltages]
    if not voltages:
        raise InputError("A sweep needs at least one voltage.")
    newton = Newton(solver_options, verdict_only=True)
    rest = latest = solve_equilibrium(
        replace(cell, voltage=0), max_steps=max_steps, **solver_options
    )
    found, fall = Sweep(units=cell.units, dim=cell.dim, notes=list(rest.notes)), None

    history: list[Equilibrium] = []

    def follow(start: Equilibrium, voltage: float, close: State | None = None) -> Equilibrium:
        model = start.model.at_voltage(voltage)
        state = close or ramp(newton, model, start.state, start.voltage, max_steps)
        return relax(newton, model, state, max_steps, None, close is not None)

    for voltage in voltages:
        reached = follow(latest, voltage, predicted(history, voltage))
        history = [*history[1 - MOST_POINTS :], reached] if reached.stable else []
        turned = thresholds.rotation(reached, rest)
        if turned < thresholds.AT_REST <= thresholds.rotation(latest, rest):
            fall = latest, voltage if voltage * latest.voltage > 0 else 0.0
        latest = reached if reached.converged else latest
        figures = {**reached.to_dict(), "max_rotation": turned}
        found.points.append({key: figures[key] for key in COLUMNS})
        if not reached.resolved and all(point["resolved"] for point in found.points[:-1]):
            found.notes.append(f"At voltage {voltage:g}: {reached.message}")
        if callback is not None:
            callback(found)
    if (highest := max(voltages, key=abs)) and rest.stable:
        rising, falling = _legs(found.points)
        found.sharp = thresholds.stays_in_equilibrium(newton, rest, highest)
        if found.sharp:
            up = thresholds.loss_of_stability(newton, rest, highest)
            down = thresholds.jump_back(follow, rest, *fall, up) if fall else None
        else:
            up, down = thresholds.steepest(rising), thresholds.steepest(falling)
        found.threshold, found.falling_threshold = down if falling and not rising else up, down
    return found


def _legs(points: list[dict[str, Any]]) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Return the points on the way up, and those on the way down."""
    pairs = list(itertools.pairwise(points))
    rising = [p for a, b in pairs if abs(b["voltage"]) > abs(a["voltage"]) for p in (a, b)]
    return rising, [p for a, b in pairs if abs(b["voltage"]) < abs(a["voltage"]) for p in (a, b)]
