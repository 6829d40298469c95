"""The graph of the nodes, found once. Every matrix is a block of values for each of its edges."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain

import numpy as np
import scipy.sparse as sp

from dspkit.toolkit import Matrix, Vector

from .grid import Elements, Grid, scatter


class Pattern:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        count, corners = grid.nodes.shape
        starts = np.arange(0, count * corners + 1, corners)
        parts = np.ones(count * corners, dtype=bool), grid.nodes.ravel(), starts
        incidence = sp.csr_array(parts, shape=(count, grid.size))
        graph = sp.csr_array(incidence.T @ incidence)
        graph.sort_indices()
        self._rows = np.repeat(np.arange(grid.size, dtype=np.int32), np.diff(graph.indptr))
        self._columns = graph.indices.astype(np.int32)
        keys = self._rows.astype(np.int64) * grid.size + self._columns
        self._edges = np.empty((count, corners, corners), dtype=np.int32)
        for elements in chain(grid.batches(), grid.batches(solid=True)):
            nodes = elements.nodes.astype(np.int64)
            first, last = graph.indptr[nodes.min()], graph.indptr[nodes.max() + 1]
            wanted = nodes[:, :, None] * grid.size + nodes[:, None, :]
            self._edges[elements.span] = first + np.searchsorted(keys[first:last], wanted)

    def assembler(self, rows: Vector, columns: Vector) -> Callable[..., Matrix]:
        """Return a function that sums element blocks (e, a, b, i, j) over the marked nodes.

        It takes a function that gives them in the liquid crystal, and perhaps one for the layers.
        """
        kept = rows[self._rows] & columns[self._columns]
        indices = (np.cumsum(columns, dtype=np.int32) - 1)[self._columns[kept]]
        lengths = np.bincount(self._rows[kept], minlength=len(rows))[rows]
        starts = np.r_[0, np.cumsum(lengths)].astype(np.int32)

        def assemble(*sources: Callable[[Elements], Vector]) -> Matrix:
            values = None
            for solid, blocks_of in enumerate(sources):
                for elements in self._grid.batches(bool(solid)):
                    blocks = blocks_of(elements)
                    if values is None:
                        values = np.zeros((len(kept), *blocks.shape[3:]))
                    scatter(values, self._edges[elements.span], blocks)
            assert values is not None
            height, breadth = values.shape[1:]
            shape = height * len(lengths), breadth * int(columns.sum())
            return sp.csr_array(sp.bsr_array((values[kept], indices, starts), shape=shape).tocsr())

        return assemble
