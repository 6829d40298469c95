"""The energy −(Δχ/2μ₀)(n·B)² in a uniform flux density B, summed at the vertices."""

from __future__ import annotations

import numpy as np

from ..cells.cell import Cell
from .grid import Grid
from .nodal_form import NodalForm


def magnetic_strength(cell: Cell) -> float:
    """Δχ B² d²/(μ₀K₁), which is π² at the splay threshold."""
    square = float(np.sum(np.square(cell.magnetic_field or 0.0)))
    return (cell.chi_a or 0.0) * square * cell.thickness**2 / (cell.permeability * cell.K1)


def magnetic(cell: Cell, grid: Grid) -> NodalForm | None:
    if not (strength := magnetic_strength(cell)):
        return None
    B = np.array([cell.magnetic_field])
    return NodalForm(slice(None), grid.mass, B / np.linalg.norm(B), np.array([-strength]))
