"""PETSc's binary files: a matrix or vectors, one after another, all big-endian."""

from __future__ import annotations

from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..linalg.arrays import Matrix, Vector
from .contents import Contents, complex_refusal, require_size
from .streams import Bytes

MATRIX, VECTOR, INDEX_SET = 1211216, 1211214, 1211218
DENSE = -1


def is_petsc(data: Bytes) -> bool:
    return _class_at(data, 0) is not None


def read_petsc(name: str, data: Bytes) -> Contents:
    """The first matrix is K. The vectors are its right-hand sides."""
    arrays: dict[str, Any] = {}
    vectors: list[Vector] = []
    at = 0
    while at < len(data):
        found = _class_at(data, at)
        if found is None:
            raise InputError(f"{name}: the PETSc file is damaged at byte {at}.")
        cursor = _Cursor(name, data, at + found[1], found[1])
        if found[0] == MATRIX:
            arrays.setdefault("K", _matrix(cursor))
        elif found[0] == VECTOR:
            vectors.append(cursor.reals(int(cursor.integers(1)[0])))
        else:
            cursor.integers(int(cursor.integers(1)[0]))
        at = cursor.at
    if vectors:
        arrays["rhs"] = np.column_stack([v for v in vectors if len(v) == len(vectors[0])])
    return Contents(name, arrays)


def write_petsc(file: IO[bytes], K: Matrix | None, vectors: Vector | None) -> None:
    if K is not None:
        for integers in [MATRIX, *K.shape, K.nnz], np.diff(K.indptr), K.indices:
            file.write(np.asarray(integers, ">i4").tobytes())
        file.write(K.data.astype(">f8").tobytes())
    for column in () if vectors is None else vectors.reshape(len(vectors), -1).T:
        file.write(np.asarray([VECTOR, len(column)], ">i4").tobytes())
        file.write(column.astype(">f8").tobytes())


class _Cursor:
    def __init__(self, name: str, data: Bytes, at: int, width: int) -> None:
        self.name, self.data, self.at, self._width = name, data, at, width

    def integers(self, count: int) -> Vector:
        return self._take(np.dtype(f">i{self._width}"), count)

    def reals(self, count: int) -> Vector:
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
        return self._take(np.dtype(">f8"), count)

    def _take(self, dtype: np.dtype[Any], count: int) -> Vector:
        if not 0 <= count * dtype.itemsize <= len(self.data) - self.at:
            raise InputError(
                f"{self.name}: the file is truncated. It promises {count} numbers at byte "
                f"{self.at}, and is {len(self.data)} bytes long."
            )
        values = np.frombuffer(self.data, dtype, count, self.at)
        self.at += values.nbytes
        return values.astype(dtype.newbyteorder("="))


def _class_at(data: Bytes, at: int) -> tuple[int, int] | None:
    """Return the class of the object that starts here, and the width of its integers."""
    for width in 4, 8:
        code = int.from_bytes(data[at : at + width], "big")
        if code in (MATRIX, VECTOR, INDEX_SET):
            return code, width
    return None


def _matrix(cursor: _Cursor) -> Any:
    rows, columns, count = cursor.integers(3).tolist()
    require_size(cursor.name, rows, columns, rows * columns if count == DENSE else count)
    if count == DENSE:
        return cursor.reals(rows * columns).reshape(rows, columns)
    lengths = cursor.integers(rows)
    if lengths.min(initial=0) < 0 or lengths.max(initial=0) > count or lengths.sum() != count:
        raise InputError(f"{cursor.name}: its row lengths do not add up to its {count} entries.")
    indices = cursor.integers(count)
    parts = cursor.reals(count), indices, np.r_[0, np.cumsum(lengths)]
    return sp.csr_array(parts, shape=(rows, columns))
