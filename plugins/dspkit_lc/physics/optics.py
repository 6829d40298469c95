"""Light at normal incidence, by Jones's calculus, through each column of the cell.

A slab of thickness h multiplies the Jones vector by I + (e^{iδ} − 1)aaᵀ, where a is the unit vector
along the director's projection on the plates, and δ = 2πh(n_eff − n_o)/λ. Nothing is reflected.
"""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import Vector

from ..cells.cell import GREEN, Cell
from .grid import Grid


class Columns:
    """Each interval of the mesh is one slab, with the director of its middle."""

    def __init__(self, cell: Cell, grid: Grid, n: Vector) -> None:
        assert cell.n_o is not None and cell.n_e is not None
        box = grid.on_box(n)[grid.liquid]
        x, y, z = np.moveaxis(box[1:] + box[:-1], -1, 0)
        nz2 = z**2 / np.maximum(x**2 + y**2 + z**2, np.finfo(float).tiny)
        index = cell.n_o * cell.n_e / np.sqrt(cell.n_o**2 * (1 - nz2) + cell.n_e**2 * nz2)
        heights = np.diff(grid.ticks[-1][grid.liquid]) * cell.thickness
        self._paths = (heights * (index - cell.n_o).T).T
        self._extraordinary_axes = _unit(np.arctan2(y, x))
        first = cell.azimuth_degrees if cell.polariser_degrees is None else cell.polariser_degrees
        last = first + 90 if cell.analyser_degrees is None else cell.analyser_degrees
        self._polariser, self._analyser = _unit(np.radians([first, last]))
        self.wavelength = cell.wavelength or GREEN

    @property
    def retardation(self) -> Vector:
        return self._paths.sum(axis=0)

    def transmission(self, wavelength: float | None = None) -> Vector:
        """The fraction of the polarised light that passes the analyser, for each column (y, x)."""
        phase_factor = np.expm1(2j * np.pi * self._paths / (wavelength or self.wavelength))
        a = np.moveaxis(self._extraordinary_axes, -1, 0)
        slabs = phase_factor * np.ascontiguousarray(a[:, None] * a)  # as (i, j, slab, y, x)
        slabs[range(2), range(2)] += 1
        while slabs.shape[2] > 1:  # in pairs, which takes few passes however many slabs there are
            odd = slabs.shape[2] % 2
            later, earlier = slabs[:, :, odd + 1 :: 2], slabs[:, :, odd::2]
            pairs = later[:, :1] * earlier[0] + later[:, 1:] * earlier[1]
            slabs = np.concatenate([slabs[:, :, :odd], pairs], axis=2)
        return np.abs(np.einsum("i,ij...,j", self._analyser, slabs[:, :, 0], self._polariser)) ** 2


def _unit(angles: Vector) -> Vector:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)
