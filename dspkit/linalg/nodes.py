"""Read a finite element mesh's nodes from the pattern of a matrix.

Two basis functions are coupled if their supports overlap. So the unknowns of one node have equal
rows in the pattern, and an edge's row is contained in those of its two vertices.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from . import kernels
from .arrays import Indices, Matrix, Vector, narrow, reduce_runs, row_ends
from .kernels.pieces import over_pieces


class Nodes(NamedTuple):
    """`of_unknown` numbers the nodes. Row i of `containers` lists the nodes whose rows hold all of
    node i's, and more."""

    of_unknown: Indices
    containers: Matrix


def find_nodes(M: Matrix, slack: float) -> Nodes:
    """A container may lack the share `slack` of a row, as entries can vanish by chance."""
    of_unknown, graph = _merged(M)
    contained = kernels.for_size(graph.nnz).contained_rows(graph, slack)
    at = np.flatnonzero(contained)
    parts = np.ones(len(at)), graph.indices[at], np.searchsorted(at, graph.indptr)
    holds = sp.csr_array(parts, graph.shape)
    return Nodes(of_unknown, narrow(sp.csr_array(holds.T)))


def _merged(M: Matrix) -> tuple[Indices, Matrix]:
    """Give equal rows of the pattern one number. Return the numbers, and the graph on them.

    Rows are told apart by sums of random whole numbers, which are exact in any order.
    """
    size = M.shape[0]
    tags = np.random.default_rng(0).integers(2**42, size=size)

    def piece(rows: slice) -> Vector:
        ends, entries = row_ends(M, rows)
        return reduce_runs(np.add, ends, tags.take(M.indices[entries]))

    sums = np.concatenate(over_pieces(piece, size, M.nnz))
    pattern: Any = sp.csr_array((np.ones(M.nnz, np.int8), M.indices, M.indptr), M.shape)
    _, first, number = np.unique(sums, return_index=True, return_inverse=True)
    if len(first) == size:
        return np.arange(size), pattern
    of_unknown, first = np.argsort(np.argsort(first))[number], np.sort(first)
    return of_unknown, narrow(pattern[first][:, first])
