"""Follow a cell's stable state through a list of voltages, and locate where it switches."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dspkit import InputError
from dspkit.toolkit import checked, jsonable, real

from ..cells.cell import Cell
from ..outputs.plots import plot_sweep
from ..physics.model import Model, State
from .equilibrium import Equilibrium, relax
from .newton import Newton

COLUMNS = [
    "voltage",
    "energy",
    "max_tilt",
    "max_rotation",
    "converged",
    "stable",
    "newton_steps",
    "linear_steps",
]


@dataclass
class Sweep:
    """`points` holds a row for each voltage finished so far.

    The `threshold` is `sharp` where the field-free state stays an equilibrium and loses its
    stability. With pretilt or fringe fields it does not, and the steepest point is given.
    """

    points: list[dict[str, Any]] = field(default_factory=list)
    threshold: float | None = None
    sharp: bool = False
    units: str = "dimensionless"
    dim: int = 1

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self)

    def to_csv(self) -> str:
        rows = [COLUMNS, *([str(point[key]).lower() for key in COLUMNS] for point in self.points)]
        return "".join(",".join(row) + "\n" for row in rows)

    def figure(self) -> Any:
        """Return a Matplotlib figure of tilt and energy against voltage."""
        return plot_sweep(self.points, self.threshold, self.sharp, self.dim, self.units == "si")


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
    newton, model = Newton(solver_options), Model(cell).at_voltage(0.0)
    rest = latest = relax(newton, model, model.first_guess(), max_steps, None)
    found = Sweep(units=cell.units, dim=cell.dim)
    for voltage in voltages:
        reached = relax(newton, rest.model.at_voltage(voltage), latest.state, max_steps, None)
        latest = reached if reached.converged else latest
        sines = np.linalg.norm(np.cross(reached.director, rest.director), axis=1)
        figures = {**reached.to_dict(), "max_rotation": math.asin(min(sines.max(), 1.0))}
        found.points.append({key: figures[key] for key in COLUMNS})
        if callback is not None:
            callback(found)
    highest = max(voltages, key=abs)
    if highest and rest.stable:
        found.sharp = _stays_in_equilibrium(newton, rest, highest)
        found.threshold = (
            _loss_of_stability(newton, rest, highest) if found.sharp else _steepest(found)
        )
    return found


def _stays_in_equilibrium(newton: Newton, rest: Equilibrium, voltage: float) -> bool:
    model = rest.model.at_voltage(voltage)
    point = newton.settle(model, model.with_plates(rest.state))
    torque = np.cross(
        point.state.n[model.free_n], point.slope.by_n - rest.model.slope(rest.state).by_n
    )
    return bool(
        np.abs(torque).sum() <= 1e-6 * model.curvature_scale(point.state) * model.mass.sum()
    )


def _loss_of_stability(newton: Newton, rest: Equilibrium, highest: float) -> float | None:
    from scipy.optimize import brentq

    def curvature(share: float) -> float:
        """It is nearly linear in the square of the voltage."""
        model = rest.model.at_voltage(highest * math.sqrt(share))
        state = model.with_plates(State(rest.director, model.grid.points[:, 2]))
        return newton.mode(model, newton.settle(model, state)).curvature

    if curvature(1.0) >= 0 or curvature(0.0) <= 0:
        return None
    return highest * math.sqrt(brentq(curvature, 0.0, 1.0, xtol=1e-12, rtol=1e-7))


def _steepest(found: Sweep) -> float | None:
    """Return the middle of the interval where the director turns fastest, unless it is the last."""
    curve = {abs(p["voltage"]): p["max_rotation"] for p in found.points if p["converged"]}
    if len(curve) < 3:
        return None
    voltages, rotations = np.array(sorted(curve.items())).T
    k = int(np.argmax(np.diff(rotations) / np.diff(voltages)))
    return None if k == len(curve) - 2 else float(voltages[k : k + 2].mean())
