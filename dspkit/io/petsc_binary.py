"""PETSc's binary files: a matrix or vectors, one after another, all big-endian."""

from __future__ import annotations

import mmap
import os
from collections.abc import Callable
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..linalg.arrays import Matrix, Vector, all_finite, as_csr
from .contents import FIELDS_KEY, Contents, complex_refusal, require_size
from .streams import Bytes

MATRIX, VECTOR, INDEX_SET = 1211216, 1211214, 1211218
DENSE = -1
ALL = slice(None)
# An index set that starts with this, which is no index, lists each unknown's field.
FIELDS_MARK = -1211218
PETSC_ENDINGS = ".petsc", ".bin", ".dat"


def is_petsc(data: Bytes) -> bool:
    return _class_at(data, 0) is not None


def read_petsc(name: str, data: Bytes, rank: int = 0, ranks: int = 1) -> Contents:
    """The first matrix is K, and the vectors its right-hand sides. One rank's rows are read."""

    def own(size: int) -> slice:
        return slice(size * rank // ranks, size * (rank + 1) // ranks)

    arrays: dict[str, Any] = {}
    vectors: list[tuple[int, Vector]] = []
    at = 0
    while at < len(data):
        found = _class_at(data, at)
        if found is None:
            raise InputError(f"{name}: the PETSc file is damaged at byte {at}.")
        cursor = _Cursor(name, data, at + found[1], found[1])
        if found[0] == MATRIX:
            arrays.setdefault("K", _matrix(cursor, own))
        elif found[0] == VECTOR:
            size = int(cursor.integers(1)[0])
            vectors.append((size, cursor.reals(size, own(size))))
        else:
            indices = cursor.integers(int(cursor.integers(1)[0]))
            if indices[:1].tolist() == [FIELDS_MARK]:
                arrays[FIELDS_KEY] = indices[1:]
        at = cursor.at
    if vectors:
        arrays["rhs"] = np.column_stack([v for size, v in vectors if size == vectors[0][0]])
    return Contents(name, arrays)


def read_petsc_rows(path: str, rank: int, ranks: int) -> tuple[Matrix | None, Vector | None] | None:
    """Return one rank's even share of the rows of a file's matrix, and of its vectors as columns.

    Anything unusual gives None. `dspkit.load` then reads the whole file, and names the fault.
    """
    if not os.path.isfile(path):  # a pipe could not be read a second time
        return None
    try:
        with open(path, "rb") as file:
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        arrays = read_petsc(path, data, rank, ranks).arrays
        if FIELDS_KEY in arrays:
            return None
        K, vectors = arrays.get("K"), arrays.get("rhs")
        if K is not None:
            K = sp.csr_array(K)
            K.check_format(full_check=True)
            K = as_csr(K, path)
    except (OSError, ValueError):
        return None
    return (K, vectors) if vectors is None or all_finite(vectors) else None


def write_petsc(
    file: IO[bytes], K: Matrix | None, vectors: Vector | None, labels: Vector | None = None
) -> None:
    if K is not None:
        for integers in [MATRIX, *K.shape, K.nnz], np.diff(K.indptr), K.indices:
            file.write(np.asarray(integers, ">i4").tobytes())
        file.write(K.data.astype(">f8").tobytes())
    for column in () if vectors is None else vectors.reshape(len(vectors), -1).T:
        file.write(np.asarray([VECTOR, len(column)], ">i4").tobytes())
        file.write(column.astype(">f8").tobytes())
    if labels is not None:
        file.write(
            np.r_[INDEX_SET, len(labels) + 1, FIELDS_MARK, labels.astype(int)]
            .astype(">i4")
            .tobytes()
        )


class _Cursor:
    def __init__(self, name: str, data: Bytes, at: int, width: int) -> None:
        self.name, self.data, self.at, self._width = name, data, at, width

    def integers(self, count: int, kept: slice = ALL) -> Vector:
        return self._take(np.dtype(f">i{self._width}"), count, kept)

    def reals(self, count: int, kept: slice) -> Vector:
        """The file does not name its scalar type. Where the next object starts gives it away."""
        for size in 8, 4, 16:
            end = self.at + size * count
            if count >= 0 and (end == len(self.data) or _class_at(self.data, end)):
                if size == 16:
                    raise complex_refusal(self.name)
                if size == 4:
                    raise InputError(
                        f"{self.name}: the values are in single precision, or half of them are "
                        "missing. Write the file with a double precision PETSc."
                    )
                break
        return self._take(np.dtype(">f8"), count, kept)

    def _take(self, dtype: np.dtype[Any], count: int, kept: slice) -> Vector:
        if not 0 <= count * dtype.itemsize <= len(self.data) - self.at:
            raise InputError(
                f"{self.name}: the file is truncated. It promises {count} numbers at byte "
                f"{self.at}, and is {len(self.data)} bytes long."
            )
        values = np.frombuffer(self.data, dtype, count, self.at)
        self.at += values.nbytes
        return values[kept].astype(dtype.newbyteorder("="))


def _class_at(data: Bytes, at: int) -> tuple[int, int] | None:
    """Return the class of the object that starts here, and the width of its integers."""
    for width in 4, 8:
        code = int.from_bytes(data[at : at + width], "big")
        if code in (MATRIX, VECTOR, INDEX_SET):
            return code, width
    return None


def _matrix(cursor: _Cursor, own: Callable[[int], slice]) -> Any:
    rows, columns, count = cursor.integers(3).tolist()
    require_size(cursor.name, rows, columns, rows * columns if count == DENSE else count)
    first, last = own(rows).start, own(rows).stop
    if count == DENSE:
        entries = slice(first * columns, last * columns)
        return cursor.reals(rows * columns, entries).reshape(last - first, columns)
    lengths = cursor.integers(rows)
    if lengths.min(initial=0) < 0 or lengths.max(initial=0) > count or lengths.sum() != count:
        raise InputError(f"{cursor.name}: its row lengths do not add up to its {count} entries.")
    starts = np.r_[0, np.cumsum(lengths[first:last])]
    before = int(lengths[:first].sum())
    entries = slice(before, before + starts[-1])
    indices = cursor.integers(count, entries)
    parts = cursor.reals(count, entries), indices, starts
    return sp.csr_array(parts, shape=(last - first, columns))
