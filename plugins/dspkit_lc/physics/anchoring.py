"""Weak anchoring: ½W_p(n·p)² + ½W_a(n·a)² on a plate (Rapini and Papoular).

p and a are normal to the easy axis, and a lies in the plate.
"""

from __future__ import annotations

import math

import numpy as np

from ..cells.cell import Cell
from ..paper import director
from .grid import Grid
from .nodal_form import NodalForm

# The penalty W d/K₁ where only one angle is strongly anchored. That angle errs by about 1e-5.
STRONG = 1e5


def anchoring(cell: Cell, grid: Grid, plate: str) -> NodalForm | None:
    """Return None where the anchoring is strong, so that the plate's nodes are no unknowns."""
    polar = (
        cell.top_anchoring if plate == "top" and cell.top_anchoring is not None else cell.anchoring
    )
    polar = math.inf if polar is None else polar
    azimuthal = polar if cell.azimuthal_anchoring is None else cell.azimuthal_anchoring
    if polar == azimuthal == math.inf:
        return None
    tilt, azimuth = np.radians(cell.easy_axis(plate))
    axes = director(np.array([tilt + np.pi / 2, 0]), np.array([azimuth, azimuth + np.pi / 2]))
    strengths = np.minimum(np.array([polar, azimuthal]) * cell.thickness / cell.K1, STRONG)
    plane = grid.plate(plate)
    on_plate = grid.index[0] == plane
    areas = grid.areas[tuple(grid.index[1:, on_plate])] * math.prod(
        w.sum() for w in grid.widths[:-1]
    )
    weights = np.bincount(grid.node_of[on_plate] % grid.layer_size, np.ravel(areas))
    return NodalForm(grid.plane(plane), weights, axes, strengths)
