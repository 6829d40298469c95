"""Read one rank's rows of a PETSc binary file.

Anything unusual gives None. One rank then reads the whole file, and names the fault if any.
"""

from __future__ import annotations

import os
from typing import Any

import numpy as np
import scipy.sparse as sp

from dspkit.toolkit import Matrix, Vector

MATRIX, VECTOR = 1211216, 1211214


def own_range(size: int, comm: Any) -> tuple[int, int]:
    return size * comm.rank // comm.size, size * (comm.rank + 1) // comm.size


def read_rows(path: str, comm: Any) -> tuple[Matrix, Vector | None] | None:
    """Return this rank's rows, with its share of the vector that may follow them."""
    integer = _integer_type(path, MATRIX)
    if integer is None:
        return None
    _, size, columns, count = _read(path, integer, 0, 4).tolist()
    lengths_at, width = 4 * integer.itemsize, integer.itemsize
    indices_at, values_at = lengths_at + size * width, lengths_at + (size + count) * width
    end = values_at + 8 * count
    if size != columns or not 0 < size <= count or end > os.path.getsize(path):
        return None
    first, last = own_range(size, comm)
    all_lengths = np.memmap(path, integer, "r", lengths_at, (size,))
    before, starts = int(all_lengths[:first].sum()), np.r_[0, np.cumsum(all_lengths[first:last])]
    if all_lengths.min() < 0 or all_lengths.sum() != count:
        return None
    indices = _read(path, integer, indices_at + before * width, starts[-1])
    values = _read(path, np.dtype(">f8"), values_at + 8 * before, starts[-1])
    if ((indices < 0) | (indices >= size)).any() or not np.isfinite(values).all():
        return None
    rows = sp.csr_array((values, indices, starts), shape=(last - first, size))
    rows.sum_duplicates()
    if end == os.path.getsize(path):
        return rows, None
    rhs = read_vector(path, size, comm, end)
    return None if rhs is None else (rows, rhs)


def read_vector(path: str, size: int, comm: Any, at: int = 0) -> Vector | None:
    """Return this rank's share of the vector with which the file goes on."""
    integer = _integer_type(path, VECTOR, at)
    if integer is None or _read(path, integer, at, 2)[1] != size:
        return None
    start, (first, last) = at + 2 * integer.itemsize, own_range(size, comm)
    if start + 8 * size != os.path.getsize(path):
        return None
    values = _read(path, np.dtype(">f8"), start + 8 * first, last - first)
    return values if np.isfinite(values).all() else None


def _integer_type(path: str, code: int, at: int = 0) -> np.dtype[Any] | None:
    if not (os.path.isfile(path) and os.access(path, os.R_OK) and os.path.getsize(path) >= at + 32):
        return None
    types = np.dtype(">i4"), np.dtype(">i8")
    return next((kind for kind in types if _read(path, kind, at, 1)[0] == code), None)


def _read(path: str, kind: np.dtype[Any], at: int, count: int) -> Vector:
    return np.fromfile(path, kind, int(count), offset=int(at)).astype(kind.newbyteorder("="))
