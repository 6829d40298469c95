"""Tell from their names and shapes which of a file's arrays are the system and its right side."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..framework.file_formats import FIELDS_KEY, Contents
from ..linalg.arrays import Matrix, Vector, as_csr, as_vectors, is_sparse
from ..linalg.machine import require_memory
from ..systems.one_triangle import already_decided, completed
from ..systems.system import System

RHS_NAMES = "rhs", "RHS", "d", "b", "f"
# These count, in any letter case, only if none of those is there and their shape fits.
FURTHER_RHS_NAMES = "rhs", "f", "b", "load", "force", "r", "residual"
PART_NAMES = "f1 f2 f3", "f g h", "b1 b2 b3", "d1 d2 d3", "F G H", "F1 F2 F3"
# What a struct of the SuiteSparse Matrix Collection has beside A.
COLLECTION_FIELDS = {"id", "Zeros"}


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


def blocks_in(contents: Contents) -> dict[str, Any] | None:
    """Return the blocks of a file that holds A with B or C. MATLAB's [] is a missing block."""
    arrays = _by_short_name(contents)
    if "K" in arrays or "A" not in arrays or not {"B", "C"} & arrays.keys():
        return None
    blocks = {k: arrays[k] for k in "ABCD" if k == "A" or (k in arrays and all(arrays[k].shape))}
    return None if _is_a_side(blocks) else blocks


def system_of(blocks: dict[str, Any], place: str, mirror: bool | None, notes: list[str]) -> System:
    """Two fields may come as A, B and a block that is square like B's rows, named C or D."""
    try:
        checked = {name: as_csr(M, name) for name, M in blocks.items()}
        if corner := _corner_of_two_fields(checked):
            notes.append(f"{place}: A, B and {corner} are read as [A Bᵀ; B −{corner}].")
            checked = {"A": checked["A"], "C": checked["B"], "D": checked[corner]}
        with already_decided():
            system = System(**checked)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    A, D = (completed(getattr(system, k), f"{place}: {k}", mirror, notes) for k in "AD")
    with already_decided():
        return system if A is system.A and D is system.D else System(A, system.B, system.C, D)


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
        whole = [
            k for k in arrays if k.lower() in FURTHER_RHS_NAMES and _fits(arrays[k], system.size)
        ]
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


def _corner_of_two_fields(blocks: dict[str, Matrix]) -> str | None:
    corner = "".join(name for name in "CD" if name in blocks)
    if "B" not in blocks or len(corner) != 1:
        return None
    m, n = blocks["B"].shape
    return corner if blocks[corner].shape == (m, m) and (corner == "D" or m != n) else None


def _is_a_side(blocks: dict[str, Any]) -> bool:
    """As in A X = B: B is dense, and has A's rows but not its columns."""
    if blocks.keys() != {"A", "B"} or not blocks["A"].shape:
        return False
    B, size = blocks["B"], blocks["A"].shape[0]
    return _fits(B, size) and B.shape[0] == size and (B.shape[1:] == (1,) or not is_sparse(B))


def _fits(array: Any, size: int) -> bool:
    if array.shape in ((size,), (1, size)):
        return size > 1
    return array.ndim == 2 and array.shape[0] == size > array.shape[1] > 0


def _rhs_parts(arrays: dict[str, Any], system: System) -> dict[str, int]:
    """With two blocks, the second part may have the second name or the third."""
    for names in map(str.split, PART_NAMES):
        for sizes in system.blocks, [size for size in system.blocks if size]:
            parts = {name: size for name, size in zip(names, sizes, strict=False) if size}
            if all(k in arrays and n == np.prod(arrays[k].shape) for k, n in parts.items()):
                return parts
    return {}


def _columns(array: Any, length: int) -> Vector:
    if is_sparse(array):
        require_memory(8 * float(math.prod(array.shape)), "The right-hand side")
        array = array.toarray()
    return array.reshape(length, 1) if array.shape in ((length,), (1, length)) else array


def _by_short_name(contents: Contents) -> dict[str, Any]:
    """A field of a struct goes by its own name, unless a shallower variable has that name."""
    names = list(contents.arrays)
    for struct in [name[:-1] for name in names if name.endswith(".A")]:
        if struct == "Problem." or any(struct + key in names for key in COLLECTION_FIELDS):
            extras = struct + "aux.", struct + "Zeros", struct + "x"
            names = [name for name in names if not name.startswith(extras)]
    deepest_first = sorted(names, key=lambda name: -name.count("."))
    return {name.rpartition(".")[2]: contents.arrays[name] for name in deepest_first}


def _listing(contents: Contents) -> str:
    shapes = [
        f"{k} ({' × '.join(map(str, v.shape))})" for k, v in contents.arrays.items() if all(v.shape)
    ]
    return ", ".join(shapes[:12]) or "no numeric arrays"
