"""The functions of `plain_graphs`, by Numba kernels that copy nothing but their result."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..arrays import Indices, Matrix, Vector
from . import compiled_graphs as loops
from . import plain_graphs
from .arguments import csr_parts, vector_input
from .threads import over_rows


def submatrix(M: Matrix, rows: Indices, columns: Indices) -> Matrix:
    if not _has_short_indices(M):
        return plain_graphs.submatrix(M, rows, columns)
    rows, new_column = rows.astype(np.int32), np.full(M.shape[1], -1, np.int32)
    new_column[columns] = np.arange(len(columns), dtype=np.int32)
    counts, work = np.zeros(len(rows) + 1, np.int32), M.nnz * len(rows) // M.shape[0]
    over_rows(loops.count_selected, len(rows), work, csr_parts(M)[:2], rows, new_column, counts)
    block = _with_room_for(counts, len(columns))
    if block.nnz:
        over_rows(
            loops.fill_selected, len(rows), work, csr_parts(M), rows, new_column, csr_parts(block)
        )
    if counts.max() > loops.LONGEST_SORTED_ROW:
        block.sort_indices()
    return block


def strong_links(M: Matrix, v: Vector, kinds: Indices, share: float) -> Matrix:
    if not _has_short_indices(M):
        return plain_graphs.strong_links(M, v, kinds, share)
    size = M.shape[0]
    given = csr_parts(M), vector_input(v, size), kinds.astype(np.int32)
    threshold, counts = np.empty(size), np.zeros(size + 1, np.int32)
    over_rows(loops.count_strong, size, M.nnz, *given, float(share), threshold, counts)
    links = _with_room_for(counts, size)
    over_rows(loops.fill_strong, size, M.nnz, *given, threshold, csr_parts(links))
    return links


def breadth_first_search(M: Matrix, root: int, allowed: Vector) -> tuple[int, int]:
    if not _has_short_indices(M):
        return plain_graphs.breadth_first_search(M, root, allowed)
    return loops.search(csr_parts(M)[:2], root, allowed.copy(), np.empty(M.shape[0], np.int32))


def column_components(M: Matrix, marked: Vector) -> tuple[Indices, Indices, int]:
    if not _has_short_indices(M):
        return plain_graphs.column_components(M, marked)
    of_column = np.where(marked, np.arange(M.shape[1], dtype=np.int32), np.int32(-1))
    of_row = np.empty(M.shape[0], np.int32)
    return of_column, of_row, loops.join_columns(csr_parts(M)[:2], of_column, of_row)


def _has_short_indices(M: Matrix) -> bool:
    """The kernels are compiled for 32-bit indices and double precision only."""
    return M.indices.dtype == M.indptr.dtype == np.int32 and M.dtype == np.float64


def _with_room_for(counts: Indices, width: int) -> Matrix:
    """Return a matrix whose row i has room for counts[i + 1] entries, which are not yet set."""
    ends = np.cumsum(counts, dtype=np.int32)
    M: Matrix = sp.csr_array((len(ends) - 1, width))
    M.data, M.indices, M.indptr = np.empty(ends[-1]), np.empty(ends[-1], np.int32), ends
    return M
