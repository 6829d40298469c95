"""PETSc's binary files: a matrix or vectors, one after another, all big-endian."""

from __future__ import annotations

import copy
import mmap
import os
from collections.abc import Callable
from functools import partial
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from ...errors import InputError
from ...framework.file_formats import FIELDS_KEY, Bytes, Contents, File, FileFormat
from ...framework.interfaces import Problem
from ...linalg.arrays import Indices, Matrix, Vector, all_finite, as_csr
from ..limits import complex_refusal, require_size
from .petsc_dumps import Viewed, picked_system

MATRIX, VECTOR, INDEX_SET = 1211216, 1211214, 1211218
DENSE = -1
ALL = slice(None)
# An index set that starts with this, which is no index, lists each unknown's field.
FIELDS_MARK = -1211218
PETSC_ENDINGS = ".petsc", ".bin", ".dat"


class PetscBinary(FileFormat):
    """PETSc's binary viewer."""

    name = "petsc-binary"
    rank = 60
    vector_endings = system_endings = PETSC_ENDINGS

    def recognises(self, file: File) -> bool:
        return _class_at(file.data, 0) is not None

    def read(self, file: File) -> Contents:
        return _read(file)

    def write_vectors(self, stream: IO[bytes], ending: str, x: Vector, name: str) -> None:
        for column in x.reshape(len(x), -1).T:
            stream.write(np.asarray([VECTOR, len(column)], ">i4").tobytes())
            stream.write(column.astype(">f8").tobytes())

    def write_system(
        self, stream: IO[bytes], ending: str, problem: Problem, labels: Indices | None
    ) -> bool:
        K, rhs = problem.system.to_matrix(), problem.rhs
        for integers in [MATRIX, *K.shape, K.nnz], np.diff(K.indptr), K.indices:
            stream.write(np.asarray(integers, ">i4").tobytes())
        stream.write(K.data.astype(">f8").tobytes())
        self.write_vectors(stream, ending, rhs, "rhs")
        if labels is not None:
            indices = np.r_[INDEX_SET, len(labels) + 1, FIELDS_MARK, labels.astype(int)]
            stream.write(indices.astype(">i4").tobytes())
        return True


def _read(file: File, rank: int = 0, ranks: int = 1) -> Contents:
    """One rank's rows are read, and only of the system that is picked."""

    def own(size: int) -> slice:
        return slice(size * rank // ranks, size * (rank + 1) // ranks)

    def skipped(size: int) -> slice:
        return slice(0, 0)

    name, data, at = file.name, file.data, 0
    objects: list[Viewed] = []
    fields = {}
    while at < len(data):
        if (found := _class_at(data, at)) is None:
            raise InputError(f"{name}: the PETSc file is damaged at byte {at}.")
        cursor = _Cursor(name, data, at + found[1], found[1])
        if found[0] == INDEX_SET:
            indices = cursor.integers(int(cursor.integers(1)[0]))
            if indices[:1].tolist() == [FIELDS_MARK]:
                fields[FIELDS_KEY] = indices[1:]
        else:
            read = _matrix if found[0] == MATRIX else _vector
            header = copy.copy(cursor).integers(3 if found[0] == MATRIX else 1).tolist()
            full = len(header) == 3 and header[2] in (DENSE, header[0] * header[1])
            objects.append(Viewed(tuple(header[:2]), partial(read, copy.copy(cursor), own), full))
            read(cursor, skipped)
        at = cursor.at
    contents = picked_system(file, objects)
    contents.arrays |= fields
    return contents


def read_petsc_rows(path: str, rank: int, ranks: int) -> tuple[Matrix | None, Vector | None] | None:
    """Read one process's rows from a PETSc binary file, and none of the others.

    Parameters
    ----------
    path : str
        The file, which must not be compressed.
    rank : int
        This process, counting from 0.
    ranks : int
        The number of processes. Of N rows, this one gets those from ``N * rank // ranks`` up to the
        next one's first.

    Returns
    -------
    tuple or None
        The rows of the matrix as a CSR array, and those of the vectors. Either is None if the file
        has none. Anything unusual, such as damage or a record of the fields, gives None in place of
        the pair. `dspkit.load` can then read the whole file, and name any fault.
    """
    if not os.path.isfile(path):  # a pipe could not be read a second time
        return None
    try:
        with open(path, "rb") as file:
            data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        contents = _read(File(path, data), rank, ranks)
        arrays = contents.arrays
        if FIELDS_KEY in arrays or contents.notes:
            return None
        K, vectors = arrays.get("K"), arrays.get("rhs")
        if K is not None:
            K = sp.csr_array(K)
            K.check_format(full_check=True)
            K = as_csr(K, path)
    except (OSError, ValueError):
        return None
    return (K, vectors) if vectors is None or all_finite(vectors) else None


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


def _vector(cursor: _Cursor, own: Callable[[int], slice]) -> Vector:
    size = int(cursor.integers(1)[0])
    return cursor.reals(size, own(size))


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
