"""Bring arrays into the one form for which the Numba kernels are compiled."""

from __future__ import annotations

import numpy as np

from ..arrays import Matrix, Vector
from . import compiled
from .pieces import checked_vector


def vector_input(x: Vector, size: int) -> Vector:
    """Return x as contiguous, writeable doubles, as any other kind would compile a kernel anew."""
    return _usual(checked_vector(x, size))


def _usual(array: Vector) -> Vector:
    """No kernel writes to its inputs, so a read-only view may pass as the array that it views."""
    if not array.flags.c_contiguous:
        return array.copy()
    if array.flags.writeable:
        return array
    view = array.view()
    try:
        view.flags.writeable = True
    except ValueError:  # the memory itself is read-only
        return array.copy()
    return view


def unsigned(indices: Vector) -> Vector:
    return _usual(indices).view(np.uint32) if indices.itemsize == 4 else _usual(indices)


def csr_parts(M: Matrix) -> compiled.Csr:
    return unsigned(M.indptr), unsigned(M.indices), _usual(M.data).ravel()
