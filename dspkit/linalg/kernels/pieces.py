"""NumPy and SciPy on long arrays, a piece at a time: temporaries stay in the cache, and threads
share the pieces."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import scipy.sparse as sp

from ..arrays import Indices, Matrix, Vector, row_ends
from .threads import over_rows

ENTRIES_A_PIECE = 2**17
# OpenBLAS starts threads of its own on a longer dot product, and they spin when it is done.
LONGEST_DOT = 8192

Found = TypeVar("Found")

try:  # the loop behind SciPy's M @ x, which can take some of the rows and add to a given vector
    from scipy.sparse._sparsetools import csr_matvec
except ImportError:

    def csr_matvec(  # type: ignore[misc]
        rows: int, columns: int, ends: Indices, at: Indices, data: Vector, x: Vector, out: Vector
    ) -> None:
        parts = data[ends[0] : ends[-1]], at[ends[0] : ends[-1]], ends - ends[0]
        out += sp.csr_array(parts, shape=(rows, columns)) @ x


def over_pieces(task: Callable[[slice], Found], rows: int, entries: int) -> list[Found]:
    """Call the task on consecutive slices of range(rows), which together hold this many entries."""
    if entries <= ENTRIES_A_PIECE:
        return [task(slice(0, rows))]
    step, errors = max(ENTRIES_A_PIECE * rows // entries, 1), np.geterr()

    def share(start: int, stop: int) -> list[Found]:
        with np.errstate(**errors):  # each thread has its own
            return [task(slice(k, min(k + step, stop))) for k in range(start, stop, step)]

    return [found for some in over_rows(share, rows, entries // 2) for found in some]


def add_rows(M: Matrix, rows: slice, sign: float, x: Vector, out: Vector) -> None:
    """Add these rows of sign M x to `out`, which is as long as they are."""
    total = out if sign > 0 else np.zeros(len(out))
    ends = M.indptr[rows.start : rows.stop + 1]
    csr_matvec(len(out), M.shape[1], ends, M.indices, M.data, x, total)
    if sign < 0:
        out -= total


def add_changed(M: Matrix, change: np.ufunc, rows: slice, x: Vector, out: Vector) -> None:
    """Add these rows of the product with x, once M's entries are changed, as by `np.abs`."""
    ends, entries = row_ends(M, rows)
    csr_matvec(len(out), M.shape[1], ends, M.indices[entries], change(M.data[entries]), x, out)


def entrywise(operation: np.ufunc, *vectors: Vector, out: Vector | None = None) -> Vector:
    """As `operation(*vectors, out=out)`."""
    found = np.empty(len(vectors[0])) if out is None else out
    size = len(found)
    over_pieces(lambda rows: operation(*(v[rows] for v in vectors), out=found[rows]), size, size)
    return found


def joined(parts: Sequence[Vector]) -> Vector:
    """As `np.concatenate`, with threads to share the first touch of a long result."""
    size = sum(map(len, parts))
    if size <= ENTRIES_A_PIECE:
        return np.concatenate(parts)
    out = np.empty((size, *parts[0].shape[1:]), np.result_type(*parts))

    def share(start: int, stop: int) -> None:
        offset = 0
        for part in parts:
            own = slice(max(start - offset, 0), max(stop - offset, 0))
            out[offset : offset + len(part)][own] = part[own]
            offset += len(part)

    over_rows(share, size, size // 2)
    return out


def checked_vector(x: Vector, size: int) -> Vector:
    """Return x as contiguous doubles. Neither SciPy's loop nor the kernels check bounds."""
    if x.shape != (size,):
        raise ValueError(f"Expected a vector of length {size}, not an array of shape {x.shape}.")
    return np.ascontiguousarray(x, dtype=np.float64)


def dot(x: Vector, y: Vector) -> float:
    if len(x) <= LONGEST_DOT:
        return float(x @ y)
    whole = len(x) - len(x) % LONGEST_DOT
    sums = x[:whole].reshape(-1, 1, LONGEST_DOT) @ y[:whole].reshape(-1, LONGEST_DOT, 1)
    return float(sums.sum() + x[whole:] @ y[whole:])
