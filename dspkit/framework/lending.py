"""What a plugin gets in place of an array that is not its own.

A plugin is handed copies, or views that refuse writing if it declares `read_only`. Either way it
cannot change the caller's arrays, nor those by which its answer is judged.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..linalg.arrays import Vector, is_sparse, read_only
from ..systems.system import System
from .inner_matrix import InnerMatrix
from .interfaces import Component, Solve

Lent = TypeVar("Lent")
Borrower = Component | type[Component]


def lend(value: Lent, borrower: Borrower) -> Lent:
    """Protect an array, a System, an InnerMatrix, or the arrays in a dictionary."""
    if isinstance(value, System) and value.distributed:  # PETSc has no read-only matrices
        return value if borrower.read_only else copy.deepcopy(value)
    return _protected(value, read_only if borrower.read_only else _copied)


def guarded(solve: Callable[[Vector], Any], owner: Borrower) -> Solve:
    """Return `solve`, kept from changing its argument and from holding on to its answer.

    The function returned takes several columns, whether or not the owner does.
    """

    def call(r: Vector) -> Vector:
        if owner.read_only:
            return np.asarray(solve(read_only(np.asarray(r))), dtype=np.float64)
        return np.array(solve(np.array(r)), dtype=np.float64)

    # A function that called itself would keep the owner's factors until a garbage collection.
    def one_by_one(r: Vector) -> Vector:
        if np.ndim(r) != 2:
            return call(r)
        return np.column_stack([call(np.ascontiguousarray(column)) for column in r.T])

    return call if owner.takes_columns else one_by_one


def _protected(value: Any, protect: Callable[[Any], Any]) -> Any:
    if isinstance(value, np.ndarray) or is_sparse(value):
        return protect(value) if getattr(value, "format", "csr") == "csr" else value.copy()
    if isinstance(value, dict):
        return {key: _protected(item, protect) for key, item in value.items()}
    if isinstance(value, System):
        return value._twin(protect)
    if isinstance(value, InnerMatrix):
        twin = copy.copy(value)
        vars(twin).update(_protected(vars(value), protect))
        return twin
    return value


def _copied(array: Any) -> Any:
    return array.copy()
