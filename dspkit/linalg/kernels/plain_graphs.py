"""Select entries of a CSR matrix, and walk through its graph, with NumPy and SciPy."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..arrays import (
    Indices,
    Matrix,
    Vector,
    as_slice,
    entries_at,
    narrow,
    reduce_rows,
    row_of_entries,
    row_range,
)


def submatrix(M: Matrix, rows: Indices, columns: Indices) -> Matrix:
    """Return M[rows][:, columns] with sorted indices. No row or column may be listed twice."""
    at = as_slice(rows)
    chosen: Any = row_range(M, at.start, at.stop) if isinstance(at, slice) else M[rows]
    block = narrow(sp.csr_array(chosen[:, as_slice(columns)]))
    return block if block.has_sorted_indices else block.sorted_indices()


def strong_links(M: Matrix, v: Vector, kinds: Indices, share: float) -> Matrix:
    """Return the −Mᵢⱼ whose strength −vᵢMᵢⱼvⱼ is positive and has this share of the row's largest.

    Only entries off the diagonal, between unknowns of one kind, count.
    """
    rows = row_of_entries(M)
    strength = -M.data * v[M.indices] * v[rows]
    strength *= (kinds[rows] == kinds[M.indices]) & (rows != M.indices)
    strong = (strength > 0) & (strength >= share * reduce_rows(np.maximum, M, strength)[rows])
    return narrow(-entries_at(M, np.flatnonzero(strong)))


def breadth_first_search(M: Matrix, root: int, allowed: Vector) -> tuple[int, int]:
    """Search from the root through the allowed vertices. Return the last that is reached, and the
    widest wavefront: the largest distance from a vertex to its parent in the search's order."""
    from scipy.sparse.csgraph import breadth_first_order

    lengths = np.diff(M.indptr)
    if (lengths[~allowed] > 1).any():  # then no path may go on from those
        M = entries_at(M, np.flatnonzero(np.repeat(allowed, lengths)))
    graph = sp.csr_matrix((M.data, M.indices, M.indptr), M.shape)  # it narrows the indices
    order, parents = breadth_first_order(graph, root)
    order, place = order[allowed[order]], np.empty(M.shape[0], dtype=np.int64)
    place[order] = np.arange(len(order))
    return int(order[-1]), int((place[order[1:]] - place[parents[order[1:]]]).max(initial=0))


def column_components(M: Matrix, marked: Vector) -> tuple[Indices, Indices, int]:
    """Group the marked columns, so that no two groups share a row.

    Return each column's group and each row's, or −1 for none, and the number of groups.
    """
    from scipy.sparse.csgraph import connected_components

    M = M if marked.all() else M[:, np.flatnonzero(marked)]
    filled, (height, width) = np.flatnonzero(np.diff(M.indptr)), M.shape
    of_column, of_row = np.full(len(marked), -1), np.full(height, -1)
    if not width:
        return of_column, of_row, 0
    # The graph has a vertex for each column, and then one for each row, which links to its columns.
    ends = np.r_[np.zeros(width, M.indptr.dtype), M.indptr]
    graph = sp.csr_matrix((np.ones(M.nnz), M.indices, ends), shape=(width + height,) * 2)
    of_column[marked] = groups = connected_components(graph, directed=False)[1][:width]
    of_row[filled] = groups[M.indices[M.indptr[filled]]]
    return of_column, of_row, int(groups.max()) + 1
