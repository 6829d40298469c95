"""Which columns of a sparse matrix are linked through its rows."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from .arrays import Indices, Matrix


def column_components(M: Matrix) -> tuple[Indices, Indices, int]:
    """Group the columns of a matrix, so that no two groups share a row.

    Parameters
    ----------
    M : sparse array
        Any CSR matrix.

    Returns
    -------
    of_column, of_row : ndarray
        The group of each column, from 0, and of each row, or −1 for an empty one.
    count : int
        The number of groups.
    """
    from scipy.sparse.csgraph import connected_components

    filled, (height, width) = np.flatnonzero(np.diff(M.indptr)), M.shape
    first = M.indices[M.indptr[filled]]
    # The graph has a vertex for each column, and then one for each row, which links to its columns.
    ends = np.r_[np.zeros(width, M.indptr.dtype), M.indptr]
    graph = sp.csr_matrix((np.ones(M.nnz), M.indices, ends), shape=(width + height,) * 2)
    of_column = connected_components(graph, directed=False)[1][:width] if width else first
    of_row = np.full(M.shape[0], -1)
    of_row[filled] = of_column[first]
    return of_column, of_row, int(of_column.max(initial=-1)) + 1
