"""Continuation: raise the fields in stages, to stay on the branch that a real cell follows.

Far above the threshold, a state that starts far from equilibrium has many unstable modes. It would
fall into whichever pattern of domain walls lies nearest.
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
SMALL_RISE = 1.2
# Each stage mixes in this fraction of the first guess, a tilt of about 2°. A cell with no pretilt
# then tilts upwards, whichever sign the diagonals of a coarse mesh favour. A cell with patterned
# electrodes gets no bias, as its fringe fields choose the sign.
TILT_BIAS = 0.1


def ramp(newton: Newton, model: Model, state: State, voltage: float, limit: int) -> State:
    """Continue `state` from `voltage` towards the model's, to give the last solve its start."""
    target = model.cell.voltage
    start = abs(voltage) if voltage * target > 0 else 0.0
    if voltage * target < 0:
        state = _solve_stage(newton, model.at_voltage(0.0), state, limit)
    for fraction in _stage_fractions(start / abs(target or 1), _voltage_over_threshold(model)):
        state = _perturb_and_solve(newton, model.at_voltage(fraction * target), state, limit)
    return newton.leave_if_unstable(model, state) if abs(target) > SMALL_RISE * start else state


def from_rest(newton: Newton, model: Model, limit: int) -> State:
    """Relax with no field, turn any magnetic field up, and then the voltage."""
    cell, first = model.cell, model.first_guess()
    strength = math.sqrt(abs(magnetic_strength(cell)) / _least_stiffness(model)) / math.pi
    if not (cell.voltage or strength):
        return first
    fractions = [*_stage_fractions(0.0, strength), 1.0] if strength else []
    fields = (fraction * np.array(cell.magnetic_field) for fraction in fractions)
    stages = [model.at_voltage(0.0, magnetic_field=field) for field in fields]
    stages += [
        model.at_voltage(s * cell.voltage)
        for s in _stage_fractions(0.0, _voltage_over_threshold(model))
    ]

    def biased(state: State) -> State:
        bias = 0.0 if cell.has_patches else TILT_BIAS
        return state_from(model, (1 - bias) * state.n + bias * first.n)

    state = _solve_stage(newton, model.at_voltage(0.0, magnetic_field=None), first, limit)
    for stage in stages:
        state = _perturb_and_solve(newton, stage, biased(state), limit)
    return newton.leave_if_unstable(model, biased(state))


def _perturb_and_solve(newton: Newton, model: Model, state: State, limit: int) -> State:
    return _solve_stage(newton, model, newton.leave_if_unstable(model, state), limit)


def _solve_stage(newton: Newton, model: Model, state: State, limit: int) -> State:
    return newton.descend(model, state, limit, lambda *_: None, intermediate=True)[0].state


def _stage_fractions(start: float, over_threshold: float) -> list[float]:
    """Return the stages' fields as rising fractions GROWTH⁻ᵏ of the final one, for k ≥ 1.

    Only those above both `start` and the threshold, 1/over_threshold, are needed.
    """
    fractions, fraction = [], 1 / GROWTH
    while fraction > start and fraction * over_threshold > 1:
        fractions.append(fraction)
        fraction /= GROWTH
    return fractions[::-1]


def _voltage_over_threshold(model: Model) -> float:
    """Estimate V/V_c from above, with V_c = π √(K/(ε₀|εₐ|)) for the least stiffness K."""
    cell, potentials = model.cell, model.plate_potential[~model.free_U]
    coupling = cell.permittivity * abs(cell.eps_a) / (cell.K1 * _least_stiffness(model))
    return abs(cell.voltage) * float(np.ptp(potentials)) * math.sqrt(coupling) / math.pi


def _least_stiffness(model: Model) -> float:
    """The least elastic constant over K₁. Weak anchoring lowers the threshold further."""
    weak = model.free_n.sum() > (model.cell.counts[-1] - 1) * model.grid.layer_size
    return min(1.0, model.elastic.K2, model.elastic.K3) / (4 if weak else 1)
