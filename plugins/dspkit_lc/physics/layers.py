"""The electric energy −½ε|∇U|² of the dielectric layers, which have no director."""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import Vector

from ..cells.cell import PLATES, Cell
from .grid import Elements, Grid


class Layers:
    """`scale` turns a relative permittivity into the model's units."""

    def __init__(self, cell: Cell, grid: Grid, scale: float) -> None:
        self._layer_size, self._eps_above = grid.layer_size, np.zeros(grid.shape[0])
        for plate in PLATES:
            for number, layer in enumerate(cell.layers_on(plate)):
                ends = sorted(grid.plate(plate, behind) for behind in (number, number + 1))
                self._eps_above[slice(*ends)] = scale * layer.eps

    def energy_and_gradient(self, elements: Elements, U: Vector) -> tuple[float, Vector]:
        E = elements.gradient(U)
        flux = self._weights(elements) * E
        return -float(np.sum(flux * E)) / 2, -(elements.slopes @ flux.swapaxes(1, 2))[..., 0]

    def capacitance(self, elements: Elements) -> Vector:
        g = elements.slopes
        return (self._weights(elements) * g @ g.swapaxes(1, 2))[..., None, None]

    def _weights(self, elements: Elements) -> Vector:
        eps = self._eps_above[elements.nodes.min(axis=1) // self._layer_size]
        return (eps * elements.volumes)[:, None, None]
