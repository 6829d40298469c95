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
# Over a smaller rise, Newton's own steps notice an unstable mode in time.
GENTLE = 1.2
# Each stage gets this share of the first guess's lean, about 2°. A balanced cell then tilts up,
# whichever way the diagonals of a coarse mesh would tip it. Patches decide for themselves.
LEAN = 0.1


def ramp(newton: Newton, model: Model, state: State, voltage: float, limit: int) -> State:
    """Take `state` from this voltage to where it can descend to the model's equilibrium."""
    target = model.cell.voltage
    start = abs(voltage) if voltage * target > 0 else 0.0
    if voltage * target < 0:
        state = _pass(newton, model.at_voltage(0.0), state, limit)
    for share in _shares(start / abs(target or 1), _thresholds(model)):
        state = _raise(newton, model.at_voltage(share * target), state, limit)
    return newton.tipped(model, state) if abs(target) > GENTLE * start else state


def from_rest(newton: Newton, model: Model, limit: int) -> State:
    """Relax with no field, turn any magnetic field up, and then the voltage."""
    cell, first = model.cell, model.first_guess()
    strength = math.sqrt(abs(magnetic_strength(cell)) / _softest(model)) / math.pi
    if not (cell.voltage or strength):
        return first
    shares = [*_shares(0.0, strength), 1.0] if strength else []
    fields = (share * np.array(cell.magnetic_field) for share in shares)
    stages = [model.at_voltage(0.0, magnetic_field=field) for field in fields]
    stages += [model.at_voltage(s * cell.voltage) for s in _shares(0.0, _thresholds(model))]

    def leaning(state: State) -> State:
        lean = 0.0 if cell.has_patches else LEAN
        return state_from(model, (1 - lean) * state.n + lean * first.n)

    state = _pass(newton, model.at_voltage(0.0, magnetic_field=None), first, limit)
    for stage in stages:
        state = _raise(newton, stage, leaning(state), limit)
    return newton.tipped(model, leaning(state))


def _raise(newton: Newton, model: Model, state: State, limit: int) -> State:
    return _pass(newton, model, newton.tipped(model, state), limit)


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
