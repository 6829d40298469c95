"""Recognise a file by its content, and pick the matrix or the vectors out of it."""

from __future__ import annotations

import math
import os
import warnings
from typing import Any

import numpy as np

from ..errors import DspkitWarning, InputError
from ..linalg.arrays import Matrix, Vector, as_csr, as_vectors, is_sparse
from ..linalg.machine import require_memory
from ..systems.system import System
from .bare_text import read_bare
from .contents import FIELDS_KEY, Contents, require_size
from .market import read_market
from .matlab import is_matlab, read_matlab
from .numpy_files import is_numpy, read_numpy
from .petsc_binary import is_petsc, read_petsc
from .streams import as_utf8, display_name, read_bytes
from .text import Text

Path = str | os.PathLike[str]

RHS_NAMES = "rhs", "RHS", "d", "b", "f"
UNREAD = {
    b"\x80\x02": "a Python pickle, which is never loaded. Save it with scipy.sparse.save_npz",
    b"\x89HDF": "an HDF5 file, which is not read. Save it as Matrix Market",
    b"# Created by Octave": "in Octave's own format. Save it with save -v7",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Run git lfs pull",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it first",
}
UNREAD |= {bytes([0x80, protocol]): UNREAD[b"\x80\x02"] for protocol in (3, 4, 5)}


def read_matrix(path: Path) -> Matrix:
    """Return the matrix in a file of any known format as a CSR array. "-" is standard input.

    What had to be interpreted is reported as a DspkitWarning, and damage as an InputError.
    """
    contents = read_contents(path)
    system = system_of_blocks(contents)
    matrix = matrix_of(contents) if system is None else system.to_matrix()
    for note in contents.notes:
        warnings.warn(note, DspkitWarning, stacklevel=2)
    return matrix


def read_contents(path: Path, length: int | None = None) -> Contents:
    """`length` is the number of rows expected of a right-hand side."""
    name, data = display_name(path), read_bytes(path)
    for recognise, read in (is_numpy, read_numpy), (is_matlab, read_matlab), (is_petsc, read_petsc):
        if recognise(data):
            contents = read(name, data)
            for array in contents.arrays.values():
                _require_sound(name, array)
            return contents
    for magic, what in UNREAD.items():
        if data[: len(magic)] == magic:
            raise InputError(f"{name}: this is {what}.")
    if data[257:262] == b"ustar":
        raise InputError(f"{name}: this is a tar archive. Unpack it first.")
    text = Text(name, as_utf8(name, data))
    return read_market(text) or read_bare(text, length)


def matrix_of(contents: Contents) -> Matrix:
    """Return the array called K, or else the only one, or else the only square one."""
    arrays = {k: v for k, v in _by_short_name(contents).items() if k != FIELDS_KEY}
    square = [k for k, v in arrays.items() if v.ndim == 2 and v.shape[0] == v.shape[1] > 1]
    names = ["K"] if "K" in arrays else list(arrays) if len(arrays) == 1 else square
    if len(names) != 1:
        raise InputError(
            f"{contents.name}: it holds {_listing(contents)}. "
            "Name the matrix K, or its blocks A, B, C and D."
        )
    array = arrays[names[0]]
    return as_csr(array[:, None] if array.ndim == 1 else array, f"{contents.name}: the matrix")


def system_of_blocks(contents: Contents) -> System | None:
    """Return the system of a file that holds A with B or C. MATLAB's [] is a missing block."""
    arrays = _by_short_name(contents)
    if "K" in arrays or "A" not in arrays or not {"B", "C"} & arrays.keys():
        return None
    blocks = [arrays.get(name) for name in "ABCD"]
    blocks[1:] = [None if M is None or 0 in M.shape else M for M in blocks[1:]]
    try:
        return System(*blocks)
    except InputError as error:
        raise InputError(f"{contents.name}: {error}") from None


def rhs_of(contents: Contents, system: System, alone: bool) -> Vector | None:
    """Return the right-hand side in a file, which is required if it is `alone` there."""
    arrays = _by_short_name(contents)
    names = [name for name in RHS_NAMES if name in arrays]
    if contents.pattern_place and alone:
        raise no_values(contents)
    if alone and len(arrays) == 1:
        names = list(arrays)
    whole = [name for name in names if system.size in arrays[name].shape]
    if not whole and (parts := _rhs_parts(arrays, system)):
        arrays[" and ".join(parts)] = np.vstack([_columns(arrays[k], n) for k, n in parts.items()])
        whole = [" and ".join(parts)]
    if not whole and not names:
        whole = [k for k, v in arrays.items() if 1 < system.size == np.prod(v.shape) in v.shape]
        if whole and not alone:
            contents.notes.append(
                f"{contents.name}: {', '.join(whole)} is not used. Name a right-hand side rhs."
            )
            return None
    if len(names := whole or names) > 1 and names[0] != "rhs":
        raise InputError(f"{contents.name}: {' or '.join(names)} could be the right-hand side.")
    if not names:
        if alone:
            raise InputError(f"{contents.name}: it holds {_listing(contents)}. Name one rhs.")
        return None
    if len(contents.arrays) > 1:
        contents.notes.append(f"The right-hand side is {names[0]} from {contents.name}.")
    label = f"{contents.shape_place or contents.name}: the right-hand side"
    vectors = as_vectors(_columns(arrays[names[0]], system.size), system.size, label)
    return vectors[:, 0] if vectors.shape[1:] == (1,) else vectors


def no_values(contents: Contents) -> InputError:
    return InputError(
        f"{contents.pattern_place}: this is a pattern, which holds positions but no values."
    )


def _rhs_parts(arrays: dict[str, Any], system: System) -> dict[str, int]:
    for names in ("f1", "f2", "f3"), ("f", "g", "h"), ("b1", "b2", "b3"), ("d1", "d2", "d3"):
        parts = {name: size for name, size in zip(names, system.blocks, strict=True) if size}
        if all(
            name in arrays and size == np.prod(arrays[name].shape) for name, size in parts.items()
        ):
            return parts
    return {}


def _columns(array: Any, length: int) -> Vector:
    if is_sparse(array):
        require_memory(8 * float(math.prod(array.shape)), "The right-hand side")
        array = array.toarray()
    return array.reshape(length, 1) if array.shape in ((length,), (1, length)) else array


def _by_short_name(contents: Contents) -> dict[str, Any]:
    """A field of a struct goes by its own name, unless a shallower variable has that name."""
    deepest_first = sorted(contents.arrays, key=lambda name: -name.count("."))
    return {name.rpartition(".")[2]: contents.arrays[name] for name in deepest_first}


def _listing(contents: Contents) -> str:
    shapes = [f"{k} ({' × '.join(map(str, v.shape))})" for k, v in contents.arrays.items()]
    return ", ".join(shapes[:12]) or "no numeric arrays"


def _require_sound(name: str, array: Any) -> None:
    """SciPy's sparse routines trust their indices, so wrong ones would crash the process."""
    if not is_sparse(array):
        if array.ndim == 2:
            require_size(name, array.shape[0], array.shape[1], array.size)
        return
    require_size(name, array.shape[0], array.shape[-1], array.data.size)
    if array.format in ("csr", "csc", "bsr"):
        try:
            if (np.diff(array.indptr) < 0).any():
                raise ValueError("its rows overlap")
            array.check_format(full_check=True)
        except ValueError as error:
            raise InputError(f"{name}: a sparse matrix in it is damaged ({error}).") from None
