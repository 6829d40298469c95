"""Read-only views and copies of a storage, through which the original cannot be changed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..linalg.arrays import is_sparse, read_only
from .arrow import Arrow
from .fields.grid import FieldGrid
from .layout import Layout
from .nodal import NodalBasis
from .serial import SerialStorage


class ReadOnlyStorage:
    """Offers each member of a storage as a read-only view. All views share what it derives."""

    def __init__(self, storage: Any) -> None:
        self._storage: Any = storage._storage if isinstance(storage, ReadOnlyStorage) else storage

    def __getattr__(self, name: str) -> Any:
        return vars(self).setdefault(name, protected(getattr(self._storage, name), read_only))


def copied_storage(storage: Any) -> SerialStorage:
    """Return a storage that shares no array with this one, and derives everything anew."""
    parts = storage.matrices, storage.layout, storage.labels, storage.stated, storage.null_vectors
    return SerialStorage(*protected(parts, lambda array: array.copy()))


def protected(value: Any, protect: Callable[[Any], Any]) -> Any:
    """Return `value` with `protect(array)` in place of each array in it."""
    if isinstance(value, np.ndarray) or is_sparse(value):
        return protect(value) if getattr(value, "format", "csr") == "csr" else value.copy()
    if isinstance(value, dict):
        return {key: protected(item, protect) for key, item in value.items()}
    if isinstance(value, Layout | FieldGrid | NodalBasis):
        return replace(value, **protected(vars(value), protect))
    if isinstance(value, Arrow):
        return Arrow(*protected(list(value), protect))
    if type(value) in (list, tuple):
        return type(value)(protected(item, protect) for item in value)
    return value
