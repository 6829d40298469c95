"""Locate the voltages at which a cell switches on, and back."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..physics.model import State
from .equilibrium import Equilibrium
from .newton import Newton

# A state that has turned less than this from rest, in radians, is the state at rest.
AT_REST = 1e-3
# The relative precision of the falling threshold.
PRECISION = 2e-4


def stays_in_equilibrium(newton: Newton, rest: Equilibrium, voltage: float) -> bool:
    """Tell whether this voltage exerts no torque on the zero-voltage state `rest`."""
    model = rest.model.at_voltage(voltage)
    point = newton.solve_potential(model, model.with_electrode_potentials(rest.state))
    torque = np.cross(
        point.state.n[model.free_n], point.gradient.by_n - rest.model.gradient(rest.state).by_n
    )
    return bool(
        np.abs(torque).sum() <= 1e-6 * model.curvature_scale(point.state) * model.mass.sum()
    )


def loss_of_stability(newton: Newton, rest: Equilibrium, highest: float) -> float | None:
    """Find the voltage, up to `highest`, at which the smallest eigenvalue of `rest` is zero."""
    from scipy.optimize import brentq

    def curvature(fraction: float) -> float:
        """The smallest eigenvalue at voltage² = fraction · highest², in which it is near linear."""
        model = rest.model.at_voltage(highest * math.sqrt(fraction))
        state = model.with_electrode_potentials(
            State(rest.director, np.clip(model.grid.points[:, 2], 0, 1))
        )
        return newton.mode(model, newton.solve_potential(model, state)).curvature

    if curvature(1.0) >= 0 or curvature(0.0) <= 0:
        return None
    return highest * math.sqrt(brentq(curvature, 0.0, 1.0, xtol=1e-12, rtol=1e-7))


def falling_threshold(
    follow: Callable[[Equilibrium, float], Equilibrium],
    rest: Equilibrium,
    on: Equilibrium,
    off: float,
    rising: float | None,
) -> float:
    """Bisect between a switched state and a voltage at which it fell back to rest.

    Without hysteresis it does so at the `rising` threshold, which is tried first.
    """
    if rising is not None and abs(off) <= abs(rising := math.copysign(rising, on.voltage)) <= abs(
        on.voltage
    ):
        below = follow(on, rising * (1 - PRECISION))
        if rotation(below, rest) < AT_REST:
            return rising
        on = below
    while abs(on.voltage - off) > PRECISION * max(abs(on.voltage), abs(rising or 0.0), PRECISION):
        middle = follow(on, (on.voltage + off) / 2)
        on, off = (on, middle.voltage) if rotation(middle, rest) < AT_REST else (middle, off)
    return (on.voltage + off) / 2


def rotation(state: Equilibrium, rest: Equilibrium) -> float:
    """Return the largest angle between the two states' directors, with n and −n alike."""
    sines = np.linalg.norm(np.cross(state.director, rest.director), axis=1)
    return math.asin(min(sines.max(), 1.0))


def steepest(points: Sequence[Mapping[str, Any]]) -> float | None:
    """Return the middle of the interval where the director turns fastest, unless it is the last."""
    curve = {abs(p["voltage"]): p["max_rotation"] for p in points if p["converged"]}
    if len(curve) < 3:
        return None
    voltages, rotations = np.array(sorted(curve.items())).T
    k = int(np.argmax(np.diff(rotations) / np.diff(voltages)))
    return None if k == len(curve) - 2 else float(voltages[k : k + 2].mean())
