"""A cell's box cut into simplices by scikit-fem, in units of the thickness."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dspkit.toolkit import Indices, Vector, require_memory

from ..cells.cell import Cell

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
    """Nodes are numbered layer by layer from the bottom, and periodic sides share theirs.

    `layers` restricts the mesh to a slab. `node_of` maps the mesh's vertices to nodes.
    """

    def __init__(self, cell: Cell, layers: range | None = None) -> None:
        import skfem

        layers = layers or range(cell.counts[-1] + 1)
        vertices = len(layers) * math.prod(count + 1 for count in cell.counts[:-1])
        mesh_name = "cells = " + " × ".join(map(str, cell.counts))
        require_memory(float(BYTES_PER_NODE[cell.dim]) * vertices, f"A mesh of {mesh_name}")
        self.axes = {1: [2], 2: [0, 2], 3: [0, 1, 2]}[cell.dim]
        self.spacing = np.array(cell.lengths) / cell.thickness / cell.counts
        ticks = [*(range(count + 1) for count in cell.counts[:-1]), layers]
        kind = {1: skfem.MeshLine1, 2: skfem.MeshTri, 3: skfem.MeshTet}[cell.dim]
        self.mesh = kind.init_tensor(
            *(h * np.array(t) for h, t in zip(self.spacing, ticks, strict=True))
        )
        index = np.rint(self.mesh.p / self.spacing[:, None]).astype(np.int64)
        index[-1] -= layers.start
        self.index = index[::-1]  # (z, y, x) of each vertex
        repeats = cell.sides == "periodic"
        self.shape = (len(layers), *(len(t) - repeats for t in ticks[-2::-1]))
        self.node_of = np.ravel_multi_index(tuple(self.index), self.shape, "wrap").astype(np.int32)
        self.size, self.layer_size = math.prod(self.shape), math.prod(self.shape[1:])
        self.points = np.zeros((self.size, 3))
        self.points[:, self.axes] = (
            np.indices(self.shape).reshape(cell.dim, -1)[::-1].T * self.spacing
        )
        self.points[:, 2] += layers.start * self.spacing[-1]
        corners = self.mesh.t.T[np.argsort(self.node_of[self.mesh.t].min(axis=0), kind="stable")]
        self.nodes = self.node_of[corners]
        self._measure(self.mesh.p.T, corners)
        self.mass = np.zeros(self.size)
        for elements in self.batches():
            scatter(self.mass, elements.nodes, np.repeat(elements.weights, cell.dim + 1))

    def batches(self) -> Iterator[Elements]:
        for start in range(0, len(self.nodes), BATCH):
            span = slice(start, start + BATCH)
            yield Elements(span, self.nodes[span], self._slopes[span], self._volumes[span])

    def on_box(self, values: Vector) -> Vector:
        """Return nodal values as an array (z, y, x, …) over the whole box, ends included."""
        box = np.empty((*(self.index.max(axis=1) + 1), *values.shape[1:]))
        box[tuple(self.index)] = values[self.node_of]
        return box

    def _measure(self, points: Vector, corners: Indices) -> None:
        dim = len(self.axes)
        self._slopes, self._volumes = np.zeros((*corners.shape, 3)), np.empty(len(corners))
        for start in range(0, len(corners), BATCH):
            span = slice(start, start + BATCH)
            edges = points[corners[span, 1:]] - points[corners[span, :1]]
            # Whole steps keep the cancellations of a regular mesh exact.
            steps = np.rint(edges / self.spacing)
            self._slopes[span, 1:, self.axes] = np.linalg.inv(steps).swapaxes(1, 2) / self.spacing
            self._volumes[span] = (
                np.abs(np.linalg.det(steps)) * self.spacing.prod() / math.factorial(dim)
            )
        self._slopes[:, 0] = -self._slopes[:, 1:].sum(axis=1)


def scatter(total: Vector, places: Indices, values: Vector) -> None:
    """total[places] += values, with repeated places added up."""
    first, last = int(places.min()), int(places.max()) + 1
    columns = total.reshape(len(total), -1)[first:last]
    local, values = (places.ravel() - first).astype(np.intp), values.reshape(places.size, -1)
    for k in range(columns.shape[1]):
        columns[:, k] += np.bincount(local, values[:, k], last - first)
