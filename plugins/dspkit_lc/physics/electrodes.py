"""The potential's Dirichlet conditions: the electrodes' nodes, and their multiples of `voltage`."""

from __future__ import annotations

import numpy as np

from dspkit import InputError
from dspkit.toolkit import Vector

from ..cells.cell import Cell
from .grid import Grid


def electrode_potentials(cell: Cell, grid: Grid) -> Vector:
    """Return the potential on the electrodes, and NaN elsewhere."""
    potential = np.full(grid.size, np.nan)
    across = grid.vertices[:, grid.axes[:-1]].T * cell.thickness
    wave = np.prod(np.cos(np.pi * across / np.array(cell.lengths)[:-1, None]), axis=0)
    for number, electrode in enumerate(cell.electrodes, 1):
        behind = (
            len(cell.layers_on(electrode.plate)) if electrode.behind is None else electrode.behind
        )
        inside = grid.index[0] == grid.plate(electrode.plate, behind)
        for position, span, length in zip(
            across, (electrode.x, electrode.y), cell.lengths, strict=False
        ):
            if span is not None:
                slack = 1e-9 * length
                inside &= (span[0] - slack <= position) & (position <= span[1] + slack)
        nodes, values = grid.node_of[inside], electrode.potential + electrode.cosine * wave[inside]
        if not len(nodes):
            raise InputError(f"electrode {number} holds no node of the mesh. Raise cells.")
        if (np.abs(potential[nodes] - values) > 1e-12).any():
            raise InputError(f"electrode {number} touches another, at a different potential.")
        potential[nodes] = values
    return potential
