"""Recognise unknowns that are already in block order."""

from __future__ import annotations

import numpy as np

from ...linalg.arrays import Indices, Matrix, Vector, reduce_rows
from .symmetry import orientation

# A shuffle hardly ever leaves more diagonal zeros than this side by side, and none elsewhere.
LONGEST_RUN_BY_CHANCE = 8
# A shuffle strews rows of B among A's. If over this share of the rows with a zero diagonal
# there cannot be rows of B, they are A's own.
SHARE_THAT_PROVES_A = 0.9


def sizes_in_order(K: Matrix, diagonal: Vector, parts: Indices) -> tuple[int, int, int] | None:
    """Return (n, m, p) if the unknowns are in block order. `parts` may each be negated."""
    size, zeros = len(diagonal), np.flatnonzero(diagonal == 0)
    if not len(zeros):
        return _sizes_without_b(np.sign(diagonal), parts)
    end = int(zeros[-1]) + 1
    n = _start_of_b(K, end)
    if n is None:
        return None
    expected_sign = np.repeat(np.array([1, -1], np.int8), [n, size - n])
    oriented = diagonal * orientation(parts, np.sign(diagonal) * expected_sign)
    # Signs tell a true block order from a shuffle that happens to end in this pattern.
    if (oriented[end:] < 0).all() and _is_all_of_a(K, oriented, n, end - n):
        return n, end - n, size - end
    return None


def stray_entry(K: Matrix, sizes: tuple[int, int, int]) -> str | None:
    """Say where the first entry lies that these sizes put into a zero block."""
    n, m, _ = sizes
    start = K.indptr[n]
    columns = K.indices[start:]
    stray = columns >= n
    below = K.indptr[n + m] - start
    stray[below:] &= columns[below:] < n + m
    if not stray.any():
        return None
    entry = start + int(np.argmax(stray))
    return f"row {np.searchsorted(K.indptr, entry, side='right')}, column {K.indices[entry] + 1}"


def _sizes_without_b(signs: Vector, parts: Indices) -> tuple[int, int, int] | None:
    """The diagonal changes its sign once, between A and −D."""
    size = len(signs)
    # A comes first, however small it is, so the first row outvotes all the others.
    earliness = 1 / (1 + np.arange(size)) ** 2
    oriented = signs * orientation(parts, signs * earliness)
    n = size if (oriented > 0).all() else int(np.argmax(oriented < 0))
    return (n, 0, size - n) if n and (oriented[n:] < 0).all() else None


def _start_of_b(K: Matrix, end: int) -> int | None:
    """B is the longest run of rows before `end` that reaches only left of its own start."""
    stops = K.indptr[1 : end + 1]
    last_column = np.zeros(end, K.indices.dtype)
    if K.nnz:
        np.copyto(last_column, K.indices.take(stops - 1), where=stops > K.indptr[:end])
    reach = np.maximum.accumulate(last_column[::-1])[::-1]
    starts = np.flatnonzero(reach < np.arange(end, dtype=reach.dtype))
    return int(starts[0]) if len(starts) else None


def _is_all_of_a(K: Matrix, diagonal: Vector, n: int, m: int) -> bool:
    """Tell whether the first n rows are all A's, with none of B or D among them."""
    if (diagonal[:n] > 0).all():
        return True
    if not diagonal[:n].all():
        return _share_that_cannot_be_b(K, diagonal, n) > SHARE_THAT_PROVES_A
    return m > LONGEST_RUN_BY_CHANCE or not _could_hold_rows_of_d(K, diagonal, n, m)


def _share_that_cannot_be_b(K: Matrix, diagonal: Vector, n: int) -> float:
    """Of the rows among the first n with a zero diagonal. A row of B touches no such row, nor D."""
    rows = K[np.flatnonzero(diagonal[:n] == 0)]
    forbidden = (rows.indices >= n) | (diagonal[rows.indices] == 0)
    return float(reduce_rows(np.logical_or, rows, forbidden).mean())


def _could_hold_rows_of_d(K: Matrix, diagonal: Vector, n: int, m: int) -> bool:
    """A row of −D has a negative diagonal entry, and no row of B touches it."""
    untouched = np.ones(n, dtype=bool)
    untouched[K[n : n + m].indices] = False
    return bool((untouched & (diagonal[:n] < 0)).any())
