"""Descend to a stable equilibrium.

The potential is always solved for, so the energy is a function of the director alone, and its
minima are the stable states. Each step is Newton's, with a multiple of the mass matrix added to A
while the quadratic model is poor (Levenberg and Marquardt), and it must lower the energy.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dspkit import Problem, SetupFailed, Solver, System
from dspkit.toolkit import Matrix, Vector, diagonal_matrix

from ..physics.model import Model, Slope, State
from .potential import PotentialSolver
from .stability import Mode, is_stiffer_than, softest_mode

LONGEST_STEP = 1.0  # a director turns by at most 45° a step
# The energy that a further step may promise at an equilibrium, relative to the scale of curvature.
TOLERANCE, NEAR = 1e-15, 1e-5
MARGIN = 1e-2  # for a step whose size is only foreseen
# Curvatures within this share of the scale are zero: the state can turn freely, or is at threshold.
NEUTRAL = 1e-7
ENERGY_ROUNDING = 1e-13
# A pull along a mode that is less than this share of the scale does not choose a side.
BALANCED = 1e-7
MOST_LINEAR_STEPS = 300
# The share of its missing energy that a potential may keep: at first, and after a step, where the
# next step corrects it. Less energy than the last share of the field's own is always negligible.
SETTLED, AFTER_A_STEP, NEGLIGIBLE = 1e-18, 1e-10, 1e-22
# A state whose modes are all stiffer than this share of the scale is stable whatever a last, tiny
# step changes.
CLEARLY_STABLE = 1e-3


@dataclass
class Point:
    state: State
    slope: Slope
    D: Matrix


class Newton:
    """Keeps its solvers, so that a sweep reuses their set-up from one voltage to the next.

    With `verdict_only`, a lower bound may stand for the softest mode of a clearly stable state.
    """

    def __init__(self, solver_options: dict[str, Any], verdict_only: bool = False) -> None:
        self._verdict_only = verdict_only
        self._options = {"stop": "residual", "maxiter": MOST_LINEAR_STEPS, **solver_options}
        self._solver: Solver | None = None
        self._potential = PotentialSolver()
        self.steps = self.linear_steps = self.escapes = 0
        self.preconditioner = ""

    def descend(
        self,
        model: Model,
        state: State,
        limit: int,
        report: Callable[[int, float, Problem], object],
        passing: bool = False,
        close: bool = False,
    ) -> tuple[Point, Mode | None]:
        """Return the last point, with its softest mode if it is an equilibrium.

        In `passing`, it stops once it is near one, and looks for a mode only if it never moved.
        From a state that is known to be `close` to one, the first step is not damped.
        """
        self.steps = self.linear_steps = self.escapes = 0
        point = self.settle(model, model.with_plates(state))
        scale = model.curvature_scale(point.state)
        shift, forcing = (NEUTRAL * scale, 1e-4) if close else (scale / 4, 1e-2)
        previous = NEAR * close  # the size of the step before, if that was taken whole
        while self.steps < limit and shift < 1e12 * scale:
            system, rhs = model.newton_system(point.state, point.slope, point.D)
            self.steps += 1
            report(self.steps, point.slope.energy, Problem(system, rhs))
            step = self.solve(system, rhs, shift * model.mass, forcing)
            if step is None:
                shift = max(4 * shift, scale / 16)
                continue
            turn, _, potential = system.split(step)
            promise = float(np.sum(system.split(rhs)[0] * turn))
            size = abs(promise) / (scale * model.mass.sum())
            if (
                passing
                and self.steps > 1
                and promise > 0
                and TOLERANCE < size <= NEAR
                and shift <= scale / 16
            ):
                return self._moved(model, point, turn, potential), None
            # Steps shrink ever faster, so the next would be under size²/previous.
            last = size <= TOLERANCE or (promise > 0 and size**2 <= MARGIN * TOLERANCE * previous)
            previous = 0.0
            if last and shift <= scale:
                point = self._moved(model, point, turn, potential)
                if self._verdict_only and _is_clearly_stable(model, system, scale):
                    return point, Mode(CLEARLY_STABLE * scale, np.zeros((len(model.mass), 3)), True)
                mode = self.mode(model, point)
                unstable = mode.curvature < -NEUTRAL * scale
                ways = _both_ways(mode.direction)
                if not (unstable and (lower := self._escape(model, point, ways, 14))):
                    return point, mode
                point, shift, forcing = lower, -mode.curvature, 1e-2
                continue
            # A step that climbs is heading for a saddle, and shows where the curvature is negative.
            # The way back from it is the one that a real cell would take.
            if promise < 0 and (lower := self._escape(model, point, [-turn.reshape(-1, 3)], 3)):
                point, shift, forcing = lower, max(4 * shift, scale / 16), 1e-2
                continue
            trial, length = self._search(model, point, turn, potential, promise, scale)
            point = trial or point
            if trial is None or length < 0.5:
                shift = max(4 * shift, scale / 16 if trial is None else 0.0)
            elif length == 1:
                previous = min(size, NEAR)
                shift = max(min(shift / 4, 10 * scale * size**0.5), NEUTRAL * scale)
            forcing = min(1e-2, max(size**0.5, 1e-6))
        return point, None

    def tipped(self, model: Model, state: State) -> State:
        """If the state is unstable, move it downhill along its softest mode.

        Newton's step would throw it to the far side of the saddle, where a real cell never goes.
        """
        point = self.settle(model, model.with_plates(state))
        system, _ = model.newton_system(point.state, point.slope, point.D)
        if _is_clearly_stable(model, system, scale := model.curvature_scale(point.state)):
            return point.state
        mode = self._softest(model, system, scale)
        if mode.curvature >= -NEUTRAL * scale:
            return point.state
        ways = _both_ways(mode.direction)
        pull = -np.sum(point.slope.by_n * ways[0]) / np.abs(ways[0]).max()
        if abs(pull) > BALANCED * scale * model.mass.sum():
            ways = [np.sign(pull) * ways[0]]
        return (self._escape(model, point, ways, 14) or point).state

    def settle(self, model: Model, state: State, share: float = SETTLED) -> Point:
        """Solve for the potential of this director field."""
        D, U, (energy, charge) = model.capacitance(state), state.U.copy(), model.electric(state)
        U[model.free_U] += self._potential.solve(D, charge, share, NEGLIGIBLE * abs(energy))
        settled = State(state.n, U)
        return Point(settled, model.slope(settled), D)

    def capacitance(self, model: Model, state: State) -> float:
        """The charge for each volt that the electrodes would gain while the director is held."""
        cell = model.cell
        if not cell.voltage or model.flexoelectric:
            model = model.at_voltage(math.sqrt(cell.K1 / cell.permittivity), e1=0, e3=0)
            state = self.settle(model, model.with_plates(State(state.n, 0 * state.U))).state
        return -2 * model.electric(state)[0] * model.energy_unit / model.potential_unit**2

    def mode(self, model: Model, point: Point) -> Mode:
        system, _ = model.newton_system(point.state, point.slope, point.D)
        return self._softest(model, system, model.curvature_scale(point.state))

    def solve(self, system: System, rhs: Vector, shift: Vector, rtol: float) -> Vector | None:
        """Solve with `shift` added to A at each node. Return None if that fails."""
        shifted = System(
            system.A + diagonal_matrix(np.repeat(shift, 3)), system.B, system.C, system.D
        )
        try:
            if self._solver is None:
                self._solver = Solver(shifted, **self._options)
            else:
                self._solver.update(shifted)
        except SetupFailed:
            return None
        result = self._solver.solve(rhs, rtol=rtol, check=False)
        self.linear_steps += result.iterations
        self.preconditioner = result.preconditioner
        return result.x if result.converged or result.residual < 0.1 else None

    def _softest(self, model: Model, system: System, scale: float) -> Mode:
        return softest_mode(system, model.mass, self._potential.rough(system.D), scale)

    def _moved(self, model: Model, point: Point, turn: Vector, potential: Vector | float) -> Point:
        n, U = point.state.n.copy(), point.state.U.copy()
        turned = n[model.free_n] + turn.reshape(-1, 3)
        n[model.free_n] = turned / np.linalg.norm(turned, axis=1, keepdims=True)
        U[model.free_U] += potential
        return self.settle(model, State(n, U), AFTER_A_STEP)

    def _search(
        self,
        model: Model,
        point: Point,
        turn: Vector,
        potential: Vector,
        promise: float,
        scale: float,
    ) -> tuple[Point | None, float]:
        """Backtrack until the energy falls by a share of what the step promised (Armijo)."""
        if not promise > 0:
            return None, 0.0
        longest = float(np.linalg.norm(turn.reshape(-1, 3), axis=1).max())
        length = min(1.0, LONGEST_STEP / longest)
        rounding = ENERGY_ROUNDING * (abs(point.slope.energy) + scale * model.mass.sum())
        for _ in range(4):
            trial = self._moved(model, point, length * turn, length * potential)
            if trial.slope.energy <= point.slope.energy - 0.1 * length * promise + rounding:
                return trial, length
            length /= 3
        return None, 0.0

    def _escape(self, model: Model, point: Point, ways: list[Vector], tries: int) -> Point | None:
        """Leave a saddle by the longest step that goes downhill. The first way wins a tie."""
        units = [way / np.linalg.norm(way, axis=1).max() for way in ways]
        for length in 0.6 * 0.5 ** np.arange(tries):
            ends = [self._moved(model, point, length * unit, 0.0) for unit in units]
            falls = [point.slope.energy - end.slope.energy for end in ends]
            if max(falls) > 0:
                self.escapes += 1
                return ends[-1] if falls[-1] > 1.001 * falls[0] else ends[0]
        return None


def _is_clearly_stable(model: Model, system: System, scale: float) -> bool:
    return model.cell.dim == 1 and is_stiffer_than(system, model.mass, CLEARLY_STABLE * scale)


def _both_ways(mode: Vector) -> list[Vector]:
    """Upwards comes first, which makes the choice between equal ways repeatable."""
    upwards = mode * np.copysign(1, mode.sum(axis=0) @ [1e-6, 1e-3, 1])
    return [upwards, -upwards]
