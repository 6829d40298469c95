"""A PETSc matrix that acts on each rank's share of a vector, held as a NumPy array."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

from dspkit.toolkit import Matrix, Vector


def as_vec(values: Vector, size: int, comm: Any) -> Any:
    """Wrap this rank's share of a vector of `size` entries in all, without a copy."""
    values = np.require(values, np.float64, ["C", "W"])
    return PETSc.Vec().createWithArray(values, (len(values), size), comm=comm)


class Distributed:
    """It offers what `System.operator` does: `@`, `.T`, `residual` and `added_to`."""

    def __init__(self, mat: Any) -> None:
        self.mat, self.shape, self.local_shape = mat, mat.getSize(), mat.getLocalSize()
        self._in, self._out = mat.createVecs()

    @classmethod
    def from_rows(cls, rows: Matrix, own_columns: int, comm: Any) -> Distributed:
        """`rows` are this rank's, with global column numbers."""
        rows = sp.csr_array(rows)
        parts = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
        sizes = (rows.shape[0], None), (own_columns, rows.shape[1])
        return cls(PETSc.Mat().createAIJ(sizes, csr=parts, comm=comm))

    @cached_property
    def T(self) -> Distributed:
        return Distributed(self.mat.transpose(PETSc.Mat()))

    def rows(self) -> Matrix:
        """Return a copy of this rank's rows."""
        starts, columns, values = self.mat.getValuesCSR()
        return sp.csr_array((values, columns, starts), shape=(self.local_shape[0], self.shape[1]))

    def __matmul__(self, x: Vector) -> Vector:
        return self.through(self.mat.mult, x)

    def residual(self, r: Vector, x: Vector) -> Vector:
        product = self @ x
        return np.subtract(r, product, out=product)

    def added_to(self, base: Vector, x: Vector) -> Vector:
        product = self @ x
        return np.add(base, product, out=product)

    def with_values(self, change: Any) -> Distributed:
        """Return the matrix whose stored entries are change(entries)."""
        rows = self.rows()
        rows.data = change(rows.data)
        return Distributed.from_rows(rows, self.local_shape[1], self.mat.comm)

    def through(self, action: Any, x: Vector) -> Vector:
        """Return the y of action(x, y), where x and y are laid out as in a product."""
        if x.shape != (self.local_shape[1],):
            raise ValueError(f"Expected {self.local_shape[1]} entries on this rank, not {x.shape}.")
        y = np.zeros(self.local_shape[0])
        self._in.placeArray(np.require(x, np.float64, ["C", "W"]))
        self._out.placeArray(y)
        try:
            action(self._in, self._out)
        finally:
            self._in.resetArray()
            self._out.resetArray()
        return y
