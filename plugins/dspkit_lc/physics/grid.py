"""A cell's box cut into simplices by scikit-fem, in units of the thickness."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from typing import Any

import numpy as np

from dspkit.toolkit import Indices, Vector, require_memory

from ..cells.cell import PLATES, Cell
from . import spacing

BYTES_PER_NODE = {1: 2_000, 2: 4_000, 3: 7_000}
# Element matrices exist for this many elements at a time.
BATCH = 20_000


@dataclass
class Elements:
    """A batch: nodes (e, a), the gradients of their hat functions (e, a, 3), and volumes (e)."""

    span: slice
    nodes: Indices
    slopes: Vector
    volumes: Vector

    @property
    def weights(self) -> Vector:
        """The weight of each vertex in the trapezoidal rule."""
        return self.volumes / self.nodes.shape[1]

    def gradient(self, values: Vector) -> Vector:
        """Return ∂ⱼfᵢ as (e, i, j). Differences come first, so that a fine mesh loses no digits."""
        values = values.reshape(*self.nodes.shape, -1)
        return (values[:, 1:] - values[:, :1]).swapaxes(1, 2) @ self.slopes[:, 1:]


class Grid:
    """Nodes are numbered plane by plane from the bottom, and periodic sides share theirs.

    `ticks` are the positions along each axis, and `liquid` the planes of the liquid crystal.
    `slab` restricts the mesh to some planes. `node_of` maps the mesh's vertices to nodes.
    """

    def __init__(self, cell: Cell, slab: range | None = None) -> None:
        planes = len(slab) if slab else cell.counts[-1] + 1
        vertices = planes * math.prod(count + 1 for count in cell.counts[:-1])
        mesh_name = "cells = " + " × ".join(map(str, cell.counts))
        require_memory(float(BYTES_PER_NODE[cell.dim]) * vertices, f"A mesh of {mesh_name}")
        self.axes = {1: [2], 2: [0, 2], 3: [0, 1, 2]}[cell.dim]
        self._lay_out(cell, slab)
        mesh = _index_mesh([len(ticks) for ticks in self.ticks])
        index = np.rint(mesh.p).astype(np.int64)
        self.index = index[::-1]  # (z, y, x) of each vertex
        repeats = cell.sides == "periodic"
        self.shape = (len(self.ticks[-1]), *(len(t) - repeats for t in self.ticks[-2::-1]))
        self.node_of = np.ravel_multi_index(tuple(self.index), self.shape, "wrap").astype(np.int32)
        self.size, self.layer_size = math.prod(self.shape), math.prod(self.shape[1:])
        self.points = self._positions(np.indices(self.shape).reshape(cell.dim, -1)[::-1])
        self.simplices = mesh.t.T
        floors = index[-1][mesh.t].min(axis=0)
        solid = (floors < self.liquid.start) | (floors >= self.liquid.stop - 1)
        corners = mesh.t.T[np.lexsort([self.node_of[mesh.t].min(axis=0), solid])]
        self.nodes, self._liquid_count = self.node_of[corners], int((~solid).sum())
        self._measure(index.T, corners)
        self.mass = np.zeros(self.size)
        for elements in self.batches():
            scatter(self.mass, elements.nodes, np.repeat(elements.weights, cell.dim + 1))

    def batches(self, solid: bool = False) -> Iterator[Elements]:
        """Yield the elements of the liquid crystal, or of the layers."""
        first, last = (self._liquid_count, len(self.nodes)) if solid else (0, self._liquid_count)
        for start in range(first, last, BATCH):
            span = slice(start, min(start + BATCH, last))
            yield Elements(span, self.nodes[span], self._slopes[span], self._volumes[span])

    def plane(self, number: int) -> slice:
        return slice(number * self.layer_size, (number + 1) * self.layer_size)

    def plate(self, name: str, behind: int = 0) -> int:
        """Return the plane that has this many of a plate's layers between it and the liquid."""
        return self._interfaces[name][behind]

    @property
    def vertices(self) -> Vector:
        """Unlike `points`, these repeat on periodic sides."""
        return self._positions(self.index[::-1])

    @property
    def areas(self) -> Vector:
        """The share of the plates' area of each column of the box (y, x), ends included."""
        halves = (np.convolve(w, [0.5, 0.5]) / w.sum() for w in self.widths[-2::-1])
        return reduce(np.multiply.outer, halves, np.ones(()))

    def on_box(self, values: Vector) -> Vector:
        """Return nodal values as an array (z, y, x, …) over the whole box, ends included."""
        box = np.empty((*(len(ticks) for ticks in self.ticks[::-1]), *values.shape[1:]))
        box[tuple(self.index)] = values[self.node_of]
        return box

    def _lay_out(self, cell: Cell, slab: range | None) -> None:
        below, above = ([spacing.through_layer(cell, x) for x in cell.layers_on(p)] for p in PLATES)
        liquid = spacing.through_liquid(cell)
        heights = np.concatenate([*(widths[::-1] for widths in below[::-1]), liquid, *above])
        self.widths = [*(spacing.across(cell, axis) for axis in range(cell.dim - 1)), heights]
        self.ticks = [_ticks(widths) for widths in self.widths]
        bottom = sum(map(len, below))
        self.ticks[-1] = self.ticks[-1] - self.ticks[-1][bottom]
        if slab is not None:
            self.ticks[-1] = self.ticks[-1][slab.start : slab.stop]
            liquid = self.widths[-1] = heights[slab.start : slab.stop - 1]
        self.liquid = slice(bottom, bottom + len(liquid) + 1)
        self._interfaces = {
            "bottom": list(accumulate((-len(widths) for widths in below), initial=bottom)),
            "top": list(accumulate(map(len, above), initial=self.liquid.stop - 1)),
        }

    def _positions(self, index: Indices) -> Vector:
        positions = np.zeros((index.shape[1], 3))
        for axis, ticks, places in zip(self.axes, self.ticks, index, strict=True):
            positions[:, axis] = ticks[places]
        return positions

    def _measure(self, index: Indices, corners: Indices) -> None:
        """Whole steps, times the sides of each element's box, keep cancellations exact."""
        self._slopes, self._volumes = np.zeros((*corners.shape, 3)), np.empty(len(corners))
        for start in range(0, len(corners), BATCH):
            span = slice(start, start + BATCH)
            places = index[corners[span]]
            steps = (places[:, 1:] - places[:, :1]).astype(float)
            boxes = zip(self.widths, places.min(axis=1).T, strict=True)
            sides = np.column_stack([widths[box] for widths, box in boxes])
            self._slopes[span, 1:, self.axes] = np.linalg.inv(steps).swapaxes(1, 2) / sides[:, None]
            volumes = np.abs(np.linalg.det(steps)) * sides.prod(axis=1)
            self._volumes[span] = volumes / math.factorial(len(self.axes))
        self._slopes[:, 0] = -self._slopes[:, 1:].sum(axis=1)


def _ticks(widths: Vector) -> Vector:
    uniform = (widths == widths[0]).all()
    return widths[0] * np.arange(len(widths) + 1) if uniform else np.r_[0, np.cumsum(widths)]


def _index_mesh(counts: list[int]) -> Any:
    import skfem

    kind = (skfem.MeshLine1, skfem.MeshTri, skfem.MeshTet)[len(counts) - 1]
    return kind.init_tensor(*(np.arange(count, dtype=float) for count in counts))


def scatter(total: Vector, places: Indices, values: Vector) -> None:
    """total[places] += values, with repeated places added up."""
    first, last = int(places.min()), int(places.max()) + 1
    columns = total.reshape(len(total), -1)[first:last]
    local, values = (places.ravel() - first).astype(np.intp), values.reshape(places.size, -1)
    for k in range(columns.shape[1]):
        columns[:, k] += np.bincount(local, values[:, k], last - first)
