"""The graph of the nodes, found once. Every matrix is a block of values for each of its edges."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from dspkit.toolkit import Matrix, Vector

from .elements import Elements, Places
from .grid import Grid

Blocks = Callable[[Elements], Vector]  # as (i, j, a, b, e)


class Pattern:
    """Edge k joins the nodes `rows[k]` and `columns[k]`. Each node has one to itself, its loop."""

    def __init__(self, grid: Grid) -> None:
        count, corners = grid.nodes.shape
        starts = np.arange(0, count * corners + 1, corners)
        parts = np.ones(count * corners, dtype=bool), grid.nodes.ravel(), starts
        incidence = sp.csr_array(parts, shape=(count, grid.size))
        graph = sp.csr_array(incidence.T @ incidence)
        graph.sort_indices()
        self.rows = np.repeat(np.arange(grid.size, dtype=np.int32), np.diff(graph.indptr))
        self.columns = graph.indices.astype(np.int32)
        self.loops = np.flatnonzero(self.rows == self.columns)
        keys = self.rows.astype(np.int64) * grid.size + self.columns

        def edges(elements: Elements) -> Places:
            nodes = elements.nodes.numbers.astype(np.int64)
            first, last = graph.indptr[nodes.min()], graph.indptr[nodes.max() + 1]
            wanted = nodes[:, None] * grid.size + nodes
            return Places(first + np.searchsorted(keys[first:last], wanted))

        self._batches = [[(e, edges(e)) for e in grid.batches(solid)] for solid in (False, True)]

    def zeros(self, height: int, breadth: int) -> Vector:
        """Return a block of this shape for each edge, as (i, j, edge)."""
        return np.zeros((height, breadth, len(self.rows)))

    def add(self, values: Vector, blocks_of: Blocks, solid: bool = False) -> Vector:
        """Add the blocks of the liquid crystal's elements, or the layers', and return `values`."""
        for elements, edges in self._batches[solid]:
            edges.add(values, blocks_of(elements))
        return values


class Part:
    """The edges from some nodes to some others, which give one block of the Newton system."""

    def __init__(self, pattern: Pattern, rows: Vector, columns: Vector) -> None:
        self._kept = rows[pattern.rows] & columns[pattern.columns]
        self._indices = (np.cumsum(columns, dtype=np.int32) - 1)[pattern.columns[self._kept]]
        lengths = np.bincount(pattern.rows[self._kept], minlength=len(rows))[rows]
        self._starts = np.r_[0, np.cumsum(lengths)].astype(np.int32)
        self._shape = len(lengths), int(columns.sum())

    def matrix(self, values: Vector) -> Matrix:
        height, breadth = values.shape[:2]
        shape = height * self._shape[0], breadth * self._shape[1]
        data = np.moveaxis(values, -1, 0).compress(self._kept, axis=0)
        if height == breadth == 1:
            return sp.csr_array((data.ravel(), self._indices.copy(), self._starts.copy()), shape)
        return sp.csr_array(sp.bsr_array((data, self._indices, self._starts), shape).tocsr())
