"""Switching in time, without flow: γ₁ ∂n/∂t = −(I − nnᵀ) δF/δn, with U solved at each instant.

The steps are backward differences of second order. Each extrapolates the last states, and corrects
that by one Newton system, whose A has γ₁/Δt times the mass matrix added. The correction is the
estimate of the step's error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from dspkit import InputError
from dspkit.toolkit import Vector, checked, fraction, jsonable, positive, real

from ..cells.cell import Cell
from ..outputs.curves import plot_switch
from ..outputs.tables import as_csv
from ..physics.model import Model, Slope, State
from .equilibrium import Equilibrium, Guess, relax, solve_equilibrium
from .newton import Newton
from .readings import device_figures, resolution

COLUMNS = ["time", "mid_tilt", "capacitance", "transmission"]
# A step's error may be `tolerance` of its own motion, or else this many radians.
NEGLIGIBLE = 1e-7
CORRECTION_OVER_ERROR = 4.5
LONGEST_TURN = 0.06  # radians a step, so that the light is sampled finely
FEWEST_STEPS, MOST_GROWTH, SAFETY = 20, 2.0, 0.85
# As shares of the fastest smooth response: the first step, and the shortest before it gives up.
FIRST_STEP, SHORTEST_STEP = 1e-3, 1e-9
LEAST_CHANGE = 1e-4  # of a figure that has a response time


@dataclass
class Switch:
    """`points` holds a row for each step so far.

    A response time runs from 10% to 90% of the way to the final equilibrium. It is None if the
    figure does not change, or has not come that far.
    """

    points: list[dict[str, Any]] = field(default_factory=list)
    converged: bool = False
    response_time: float | None = None
    optical_response_time: float | None = None
    units: str = "dimensionless"
    dim: int = 1
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return jsonable(self)

    def to_csv(self) -> str:
        return as_csv(COLUMNS, self.points)

    def figure(self) -> Any:
        """Return a Matplotlib figure of the light, tilt and capacitance against time."""
        return plot_switch(self.points, self.dim, self.units == "si")


def switch(
    cell: Cell,
    start: float,
    end: float,
    duration: float,
    *,
    guess: Guess | None = None,
    tolerance: float = 1e-3,
    max_steps: int = 200,
    callback: Callable[[Switch], object] | None = None,
    **solver_options: Any,
) -> Switch:
    """Follow the cell from its equilibrium at voltage `start`, after a jump to `end`.

    `guess` leads to that equilibrium. `callback` sees the result after each step.
    """
    if cell.gamma1 is None and cell.units == "si":
        raise InputError("Switching needs gamma1, the rotational viscosity in Pa s, or a material.")
    duration, tolerance = (
        checked("duration", duration, positive),
        checked("tolerance", tolerance, fraction),
    )
    unit = (cell.gamma1 or 1.0) * cell.thickness**2 / cell.K1
    before = replace(cell, voltage=checked("voltage", start, real))
    first = solve_equilibrium(before, guess=guess, max_steps=max_steps, **solver_options)
    found = Switch(units=cell.units, dim=cell.dim, notes=list(first.notes))
    if not first.stable:
        found.notes.append(f"At the first voltage: {first.message}")
        return found
    newton, model = Newton(solver_options), first.model.at_voltage(checked("voltage", end, real))
    motion = _Motion(newton, model, first.state, tolerance)
    while True:
        figures = {"time": motion.time * unit, **device_figures(newton, model, motion.state)}
        found.points.append({key: figures[key] for key in COLUMNS})
        if callback is not None:
            callback(found)
        if motion.time >= duration / unit:
            break
        if not motion.advance(duration / unit):
            found.notes.append(f"The steps became too short at time {motion.time * unit:.4g}.")
            return found
    found.converged, found.points[-1]["time"] = True, duration
    _read_response(found, relax(newton, model, motion.state, max_steps, None), motion.state)
    return found


class _Motion:
    """Time is in units of γ₁d²/K₁."""

    def __init__(self, newton: Newton, model: Model, state: State, tolerance: float) -> None:
        self._newton, self._model, self._tolerance = newton, model, tolerance
        self._times, self._states = [0.0], [newton.settle(model, model.with_plates(state)).state]
        fastest = 1 / (math.pi**2 + model.curvature_scale(self.state))
        self._step, self._shortest = FIRST_STEP * fastest, SHORTEST_STEP * fastest

    @property
    def time(self) -> float:
        return self._times[-1]

    @property
    def state(self) -> State:
        return self._states[-1]

    def advance(self, end: float) -> bool:
        """Take one step that meets the tolerance. Return False if none can be found."""
        while self._step > min(self._shortest, SHORTEST_STEP * end):
            steps_left = math.ceil((end - self.time) / min(self._step, end / FEWEST_STEPS))
            time = end if steps_left == 1 else self.time + (end - self.time) / steps_left
            state, excess = self._attempt(time)
            factor = min(max(SAFETY / math.sqrt(max(excess, 1e-9)), 0.2), MOST_GROWTH)
            self._step = factor * (time - self.time)
            if excess <= 1:
                self._times, self._states = [*self._times[-2:], time], [*self._states[-2:], state]
                return True
        return False

    def _attempt(self, time: float) -> tuple[State, float]:
        """Return the state at this time, and by what factor the step was too coarse."""
        model, free = self._model, self._model.free_n
        weights = _lagrange(self._times, time)
        n = np.tensordot(weights, [state.n for state in self._states], 1)
        U = np.tensordot(weights, [state.U for state in self._states], 1)
        ahead = self._with(n[free], U[model.free_U])
        *earlier, own = _lagrange([*self._times[-2:], time], time, derivative=True)
        rate = own * ahead.n + sum(w * s.n for w, s in zip(earlier, self._states[-2:], strict=True))
        slope = model.slope(ahead)
        dragged = Slope(slope.energy, slope.by_n + model.mass[:, None] * rate[free], slope.by_U)
        system, rhs = model.newton_system(ahead, dragged)
        step = self._newton.solve(system, rhs, own * model.mass, 1e-6)
        if step is None:
            return ahead, math.inf
        turn, _, potential = system.split(step)
        state = self._with(ahead.n[free] + turn.reshape(-1, 3), ahead.U[model.free_U] + potential)
        moved = (state.n - self.state.n)[free]
        error = self._size(turn.reshape(-1, 3)) / CORRECTION_OVER_ERROR
        # The first two steps have too little past to compare with, and are short instead.
        error_share = (
            error / (self._tolerance * self._size(moved) + NEGLIGIBLE) * (len(weights) > 2)
        )
        return state, max(error_share, (np.linalg.norm(moved, axis=1).max() / LONGEST_TURN) ** 2)

    def _with(self, n: Vector, U: Vector) -> State:
        state = State(self.state.n.copy(), self.state.U.copy())
        state.n[self._model.free_n] = n / np.linalg.norm(n, axis=1, keepdims=True)
        state.U[self._model.free_U] = U
        return state

    def _size(self, turns: Vector) -> float:
        return math.sqrt(np.average(np.sum(turns**2, axis=1), weights=self._model.mass))


def _lagrange(times: Sequence[float], at: float, derivative: bool = False) -> list[float]:
    """The weights of the polynomial through values at these times, or of its derivative."""
    span = at - times[0]
    powers = np.vander((np.array(times) - at) / span, increasing=True)
    return (np.linalg.inv(powers)[int(derivative)] / (span if derivative else 1.0)).tolist()


def _read_response(found: Switch, final: Equilibrium, last: State) -> None:
    if advice := resolution(final.model, last)[1]:
        found.notes.append(advice)
    for name, key in ("response_time", "mid_tilt"), ("optical_response_time", "transmission"):
        first, goal = found.points[0][key], getattr(final, key)
        if not final.stable or goal is None or abs(goal - first) < LEAST_CHANGE:
            continue
        times, values = np.array([(point["time"], point[key]) for point in found.points]).T
        shares = (values - first) / (goal - first)
        if shares.max() >= 0.9:
            setattr(found, name, _crossing(times, shares, 0.9) - _crossing(times, shares, 0.1))
        elif final.escapes and np.abs(shares).max() < LEAST_CHANGE:
            found.notes.append("The director is balanced, and nothing tips it. Give it a pretilt.")
        else:
            found.notes.append(
                f"{key} has come {max(shares[-1], 0):.0%} of its way. Raise the duration."
            )
    found.notes[:] = dict.fromkeys(found.notes)


def _crossing(times: Vector, shares: Vector, level: float) -> float:
    from scipy.interpolate import PchipInterpolator

    return float(PchipInterpolator(times, shares).solve(level, extrapolate=False)[0])
