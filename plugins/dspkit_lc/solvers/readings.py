"""Quantities derived from a state: tilt, capacitance, optics, and the mesh's resolution."""

from __future__ import annotations

import math

import numpy as np

from ..cells.cell import Cell
from ..physics.angles import angle_between, mid_tilt
from ..physics.model import Model, State
from ..physics.optics import Columns
from .newton import Newton

# An interval over which the director turns by this much has about 1% too little elastic energy.
LARGEST_TURN = math.radians(20)
FREE_SIDES = (
    "Free sides are insulating walls, which raise the threshold of a narrow cell. "
    'For a wide one, set sides = "periodic".'
)


def device_quantities(newton: Newton, model: Model, state: State) -> dict[str, float | None]:
    cell, grid = model.cell, model.grid
    light = None if cell.n_o is None else Columns(cell, grid, state.n)
    return {
        "mid_tilt": mid_tilt(grid, state.n),
        "capacitance": newton.capacitance(model, state),
        "transmission": float(np.sum(grid.areas * light.transmission())) if light else None,
        "retardation": float(np.sum(grid.areas * light.retardation)) if light else None,
    }


def resolution(model: Model, state: State) -> tuple[float, str | None]:
    """Return the largest angle between neighbouring directors, and advice if it is too large."""
    cell, box = model.cell, model.grid.on_box(state.n)[model.grid.liquid]
    lines = [np.moveaxis(box, axis, 0) for axis in reversed(range(cell.dim))]
    turns = [angle_between(n[1:], n[:-1]).reshape(len(n) - 1, -1).max(axis=1) for n in lines]
    if (largest := max(float(turn.max()) for turn in turns)) <= LARGEST_TURN:
        return largest, None
    # A coarse mesh understates the angle, so advise twice the intervals that it implies.
    counts = [
        count * math.ceil(2 * turn.max() / LARGEST_TURN) if turn.max() > LARGEST_TURN else count
        for count, turn in zip(cell.counts, turns, strict=True)
    ]
    at_a_plate = cell.grading == 1 and largest in turns[-1][[0, -1]]
    cells = counts[0] if cell.dim == 1 else counts
    return largest, (
        "The mesh has not resolved it: neighbouring directors are up to "
        f"{math.degrees(largest):.0f}° apart. Set {'grading = 2, or ' * at_a_plate}cells = {cells}."
    )


def notes_on(cell: Cell) -> list[str]:
    uniform = not cell.has_patches and not any(electrode.cosine for electrode in cell.electrodes)
    return [FREE_SIDES] * (cell.dim > 1 and cell.sides == "free" and uniform)
