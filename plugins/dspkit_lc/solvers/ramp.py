"""Raise the fields in stages, so that the director stays on the branch that a real cell follows.

Far above the threshold, a state that starts far from equilibrium has many unstable modes. It would
fall into whichever pattern of walls lies nearest.
"""

from __future__ import annotations

import math

import numpy as np

from ..physics.magnetic import magnetic_strength
from ..physics.model import Model, State
from ..physics.sampled import state_from
from .newton import Newton

# The second mode is unstable from twice the threshold on, so no stage may skip that far.
GROWTH = 1.6
# Each stage gets this share of the first guess's lean, so that a balanced cell tilts upwards.
LEAN = 0.02


def ramp(newton: Newton, model: Model, state: State, voltage: float, limit: int) -> State:
    """Take `state` from this voltage to within one stage of the model's."""
    target = model.cell.voltage
    start = abs(voltage) if voltage * target > 0 else 0.0
    through_zero = [0.0] * (voltage * target < 0)
    for share in [*through_zero, *_shares(start / abs(target or 1), _thresholds(model))]:
        state = _pass(newton, model.at_voltage(share * target), state, limit)
    return state


def from_rest(newton: Newton, model: Model, limit: int) -> State:
    """Relax with no field, turn any magnetic field up, and then the voltage."""
    cell, state = model.cell, model.first_guess()
    strength = math.sqrt(abs(magnetic_strength(cell)) / _softest(model)) / math.pi
    if cell.magnetic_field and strength:
        for share in 0.0, *_shares(0.0, strength):
            field = share * np.array(cell.magnetic_field)
            state = _pass(newton, model.at_voltage(0.0, magnetic_field=field), state, limit)
    if not cell.voltage:
        return state
    first = model.first_guess().n
    for share in 0.0, *_shares(0.0, _thresholds(model)):
        state = _pass(newton, model.at_voltage(share * cell.voltage), state, limit)
        state = state_from(model, (1 - LEAN) * state.n + LEAN * first)
    return state


def _pass(newton: Newton, model: Model, state: State, limit: int) -> State:
    return newton.descend(model, state, limit, lambda *_: None, passing=True)[0].state


def _shares(start: float, thresholds: float) -> list[float]:
    """Return the stages below a field that is this many thresholds, after the share `start`."""
    shares, share = [], 1 / GROWTH
    while share > start and share * thresholds > 1:
        shares.append(share)
        share /= GROWTH
    return shares[::-1]


def _thresholds(model: Model) -> float:
    """About how many times the threshold the voltage is, and not less."""
    cell, held = model.cell, model.plate_potential[~model.free_U]
    pull = cell.permittivity * abs(cell.eps_a) / (cell.K1 * _softest(model))
    return abs(cell.voltage) * float(np.ptp(held)) * math.sqrt(pull) / math.pi


def _softest(model: Model) -> float:
    """The least elastic constant over K₁. Weak anchoring lowers the threshold further."""
    weak = model.free_n.sum() > (model.cell.counts[-1] - 1) * model.grid.layer_size
    return min(1.0, model.elastic.K2, model.elastic.K3) / (4 if weak else 1)
