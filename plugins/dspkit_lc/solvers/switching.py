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
from ..physics.model import EnergyGradient, Model, State
from .equilibrium import Equilibrium, Guess, relax, solve_equilibrium
from .newton import Newton
from .readings import device_quantities, resolution

COLUMNS = ["time", "mid_tilt", "capacitance", "transmission"]
# A step's error may be `tolerance` of its own motion, or else this many radians.
NEGLIGIBLE = 1e-7
CORRECTION_OVER_ERROR = 4.5
LONGEST_TURN = 0.06  # radians a step, so that the transmission is sampled finely
MIN_STEPS, MAX_GROWTH, SAFETY = 20, 2.0, 0.85
# The first step and the shortest, as fractions of the response time 1/(π² + curvature scale).
FIRST_STEP, SHORTEST_STEP = 1e-3, 1e-9
LEAST_CHANGE = 1e-4  # a quantity that changes by less has no response time


@dataclass
class Switch:
    """The result of `switch`: a cell's response in time to a jump in its voltage.

    Times are in seconds for a cell in SI units.

    Parameters
    ----------
    points : list of dict
        One row for time 0, and one for each time step so far; the steps are uneven. The keys are
        "time", and "mid_tilt", "capacitance" and "transmission" as in `Equilibrium`. The list is
        empty if no stable initial state was found.
    converged : bool
        Whether the integration reached the end of its duration. The cell may still be moving then.
    response_time : float or None
        The time that "mid_tilt" takes from 10% to 90% of the way from its initial value to its
        value at the final equilibrium. None if those differ by less than 1e-4, if 90% was not
        reached, if no stable final equilibrium was found, or if not `converged`.
    optical_response_time : float or None
        The same for "transmission". It is also None if the cell has no refractive indices.
    units : {"dimensionless", "si"}
        The cell's system of units.
    dim : int
        The cell's number of space dimensions.
    notes : list of str
        Why the integration stopped early, and advice, such as to raise the duration.

    Examples
    --------
    This run is too short for the director to relax, so it has no response time.

    >>> from dspkit_lc import Cell, switch
    >>> found = switch(Cell(eps_a=1, cells=8), 3.5, 0, duration=0.01, tolerance=0.1)
    >>> found.converged, found.response_time
    (True, None)
    >>> found.notes
    ['mid_tilt has come ...% of its way. Raise the duration.']
    >>> found.to_csv().splitlines()[0]
    'time,mid_tilt,capacitance,transmission'
    """

    points: list[dict[str, Any]] = field(default_factory=list)
    converged: bool = False
    response_time: float | None = None
    optical_response_time: float | None = None
    units: str = "dimensionless"
    dim: int = 1
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Return the result, ready for `json.dumps`.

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
            A header and a line for each time. A transmission of None is left empty.
        """
        return as_csv(COLUMNS, self.points)

    def figure(self) -> Any:
        """Plot the mid-plane tilt, the capacitance and any transmission against time.

        The result must have at least one point.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which pyplot does not manage. Write it to a file with its `savefig`.

        Raises
        ------
        dspkit.InputError
            If Matplotlib is not installed.
        """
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
    """Follow a cell in time after its voltage jumps, and measure its response time.

    The director starts at a stable equilibrium, and obeys γ₁ ∂n/∂t = −(I − nnᵀ) δF/δn, where F is
    the free energy. The potential follows it instantly, and there is no flow. The time steps are
    adaptive, by the second-order backward differentiation formula (BDF2).

    There is no thermal noise, so a director that feels no torque stays put even when it is
    unstable. Give such a cell a pretilt.

    Parameters
    ----------
    cell : Cell
        The cell. Its own `voltage` is ignored. In SI units it needs `gamma1` or a `material`.
    start : float
        The voltage before time 0; volts in SI units.
    end : float
        The voltage from time 0 on.
    duration : float
        How long to integrate, positive; seconds in SI units. With no field, a small splay
        distortion decays with the time constant γ₁ thickness²/(π² K1).
    guess : Equilibrium, str, os.PathLike or ndarray, optional
        A starting director for the equilibrium at `start`, as in `solve_equilibrium`. By default
        that equilibrium is the one reached by raising the voltage from zero.
    tolerance : float, default 1e-3
        The estimated local error allowed in a time step, relative to the director's change in that
        step, both as root mean squares over the cell. It lies strictly between 0 and 1.
    max_steps : int, default 200
        The most Newton steps for the initial equilibrium, and for the final one that the response
        times refer to. It does not limit the time steps.
    callback : callable, optional
        Called as ``callback(result)`` at time 0 and after each time step, with the `Switch` so far.
        It is the same object each time. The return value is ignored.
    **solver_options
        Keyword arguments of `dspkit.Solver`, for the linear system of each step: for example
        ``prec="nullspace"``. By default the preconditioner is chosen automatically, with
        ``stop="residual"`` and ``maxiter=300``. `rtol` has no effect: each step sets its own.

    Returns
    -------
    Switch
        A row for each time, and the response times. A failed integration raises no error, so check
        `converged` and read `notes`.

    Raises
    ------
    dspkit.InputError
        If a cell in SI units has no `gamma1`, if a number has the wrong type or range, or for any
        of the reasons that `solve_equilibrium` gives.

    Examples
    --------
    When the voltage is removed, the tilt decays as exp(−π²t), so the response time is close to
    ln(9)/π² = 0.22.

    >>> from dspkit_lc import Cell, switch
    >>> found = switch(Cell(eps_a=1, cells=12), 3.5, 0, duration=0.3, tolerance=0.05)
    >>> found.converged, round(float(found.response_time), 2)
    (True, 0.22)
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
    stepper = _TimeStepper(newton, model, first.state, tolerance)
    while True:
        quantities = {
            "time": stepper.time * unit,
            **device_quantities(newton, model, stepper.state),
        }
        found.points.append({key: quantities[key] for key in COLUMNS})
        if callback is not None:
            callback(found)
        if stepper.time >= duration / unit:
            break
        if not stepper.advance(duration / unit):
            found.notes.append(f"The steps became too short at time {stepper.time * unit:.4g}.")
            return found
    found.converged, found.points[-1]["time"] = True, duration
    _set_response_times(found, relax(newton, model, stepper.state, max_steps, None), stepper.state)
    return found


class _TimeStepper:
    """Adaptive BDF2, which keeps the last three states. Time is in units of γ₁d²/K₁."""

    def __init__(self, newton: Newton, model: Model, state: State, tolerance: float) -> None:
        self._newton, self._model, self._tolerance = newton, model, tolerance
        initial = newton.solve_potential(model, model.with_electrode_potentials(state))
        self._times, self._states = [0.0], [initial.state]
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
            steps_left = math.ceil((end - self.time) / min(self._step, end / MIN_STEPS))
            time = end if steps_left == 1 else self.time + (end - self.time) / steps_left
            state, excess = self._attempt(time)
            factor = min(max(SAFETY / math.sqrt(max(excess, 1e-9)), 0.2), MAX_GROWTH)
            self._step = factor * (time - self.time)
            if excess <= 1:
                self._times, self._states = [*self._times[-2:], time], [*self._states[-2:], state]
                return True
        return False

    def _attempt(self, time: float) -> tuple[State, float]:
        """Return the state at this time, and its error over the allowed one: at most 1 to pass."""
        model, free = self._model, self._model.free_n
        weights = _lagrange_weights(self._times, time)
        n = np.tensordot(weights, [state.n for state in self._states], 1)
        U = np.tensordot(weights, [state.U for state in self._states], 1)
        predictor = self._state_with(n[free], U[model.free_U])
        *earlier, leading = _lagrange_weights([*self._times[-2:], time], time, derivative=True)
        rate = leading * predictor.n + sum(
            w * s.n for w, s in zip(earlier, self._states[-2:], strict=True)
        )
        gradient = model.gradient(predictor)
        residual = EnergyGradient(
            gradient.energy, gradient.by_n + model.mass[:, None] * rate[free], gradient.by_U
        )
        system, rhs = model.newton_system(predictor, residual)
        step = self._newton.solve(system, rhs, leading * model.mass, 1e-6)
        if step is None:
            return predictor, math.inf
        turn, _, potential = system.split(step)
        state = self._state_with(
            predictor.n[free] + turn.reshape(-1, 3), predictor.U[model.free_U] + potential
        )
        moved = (state.n - self.state.n)[free]
        error = self._rms(turn.reshape(-1, 3)) / CORRECTION_OVER_ERROR
        # The first two steps have too few earlier states for an error estimate, so are kept short.
        error_ratio = error / (self._tolerance * self._rms(moved) + NEGLIGIBLE) * (len(weights) > 2)
        return state, max(error_ratio, (np.linalg.norm(moved, axis=1).max() / LONGEST_TURN) ** 2)

    def _state_with(self, n: Vector, U: Vector) -> State:
        state = State(self.state.n.copy(), self.state.U.copy())
        state.n[self._model.free_n] = n / np.linalg.norm(n, axis=1, keepdims=True)
        state.U[self._model.free_U] = U
        return state

    def _rms(self, turns: Vector) -> float:
        return math.sqrt(np.average(np.sum(turns**2, axis=1), weights=self._model.mass))


def _lagrange_weights(times: Sequence[float], at: float, derivative: bool = False) -> list[float]:
    """The weights of the polynomial through values at these times, or of its derivative."""
    span = at - times[0]
    powers = np.vander((np.array(times) - at) / span, increasing=True)
    return (np.linalg.inv(powers)[int(derivative)] / (span if derivative else 1.0)).tolist()


def _set_response_times(found: Switch, final: Equilibrium, last: State) -> None:
    """Set the 10% to 90% times towards the equilibrium `final`, and add any advice."""
    if advice := resolution(final.model, last)[1]:
        found.notes.append(advice)
    for name, key in ("response_time", "mid_tilt"), ("optical_response_time", "transmission"):
        first, goal = found.points[0][key], getattr(final, key)
        if not final.stable or goal is None or abs(goal - first) < LEAST_CHANGE:
            continue
        times, values = np.array([(point["time"], point[key]) for point in found.points]).T
        progress = (values - first) / (goal - first)
        if progress.max() >= 0.9:
            setattr(found, name, _crossing(times, progress, 0.9) - _crossing(times, progress, 0.1))
        elif final.escapes and np.abs(progress).max() < LEAST_CHANGE:
            found.notes.append(
                "The director stays at an unstable equilibrium, as no torque acts on it. "
                "Give the cell a pretilt."
            )
        else:
            found.notes.append(
                f"{key} has come {max(progress[-1], 0):.0%} of its way. Raise the duration."
            )
    found.notes[:] = dict.fromkeys(found.notes)


def _crossing(times: Vector, progress: Vector, target: float) -> float:
    from scipy.interpolate import PchipInterpolator

    return float(PchipInterpolator(times, progress).solve(target, extrapolate=False)[0])
