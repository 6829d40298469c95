"""A PETSc matrix that acts on each rank's share of a vector, held as a NumPy array."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

from dspkit.toolkit import Indices, Matrix, Vector


def as_vec(values: Vector, size: int, comm: Any) -> Any:
    """Wrap this rank's share of a vector of `size` entries in all, without a copy."""
    values = np.require(values, np.float64, ["C", "W"])
    return PETSc.Vec().createWithArray(values, (len(values), size), comm=comm)


def index_set(indices: Indices, comm: Any) -> Any:
    return PETSc.IS().createGeneral(np.asarray(indices, dtype=PETSc.IntType), comm=comm)


def total(values: Vector, comm: Any) -> float:
    """Add up over all ranks, in the same order on each."""
    return float(sum(comm.allgather(float(values.sum()))))


def fetcher(length: int, places: Indices, comm: Any) -> Callable[[Vector], Vector]:
    """Return a function from this rank's share of a vector to its entries at these places."""
    whole = as_vec(np.zeros(length), comm.allreduce(length), comm)
    wanted = as_vec(np.zeros(len(places)), len(places), PETSc.COMM_SELF)
    scatter = PETSc.Scatter().create(whole, index_set(places, PETSc.COMM_SELF), wanted, None)

    def fetch(share: Vector) -> Vector:
        whole.array[:] = share
        scatter.scatter(whole, wanted)
        return wanted.array.copy()

    return fetch


class Distributed:
    """It offers what `System.operator` does, and sums and multiples as a sparse array does."""

    __array_ufunc__ = None  # or a NumPy number would try to multiply it entry by entry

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

    @property
    def matrix(self) -> Distributed:
        return self

    def diagonal(self) -> Vector:
        return self.mat.getDiagonal().array

    def rows(self) -> Matrix:
        """Return a copy of this rank's rows."""
        starts, columns, values = self.mat.getValuesCSR()
        return sp.csr_array((values, columns, starts), shape=(self.local_shape[0], self.shape[1]))

    def row_squares(self, weights: Vector) -> Vector:
        """Return the diagonal of M diag(weights) Mᵀ."""
        return Entrywise(self, np.square) @ weights

    def __matmul__(self, x: Vector) -> Vector:
        return self.through(self.mat.mult, x)

    def __add__(self, other: Distributed) -> Distributed:
        both = self.mat.copy()
        both.axpy(1.0, other.mat, PETSc.Mat.Structure.DIFFERENT)
        return Distributed(both)

    def __rmul__(self, factor: float) -> Distributed:
        multiple = self.mat.copy()
        multiple.scale(factor)
        return Distributed(multiple)

    def __neg__(self) -> Distributed:
        return -1.0 * self

    def relaxed(self, scale: Vector, r: Vector, x: Vector, weight: float) -> Vector:
        return x + weight * scale * self.residual(r, x)

    def residual(self, r: Vector, x: Vector) -> Vector:
        product = self @ x
        return np.subtract(r, product, out=product)

    def added_to(self, base: Vector, x: Vector) -> Vector:
        product = self @ x
        return np.add(base, product, out=product)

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


class Entrywise:
    """Products with change(M), entry by entry. Assembling it in PETSc would cost far more."""

    def __init__(self, M: Distributed, change: Callable[[Vector], Vector]) -> None:
        rows = M.rows()
        first = int(rows.indices.min()) if rows.nnz else 0
        used = np.bincount(rows.indices - first) > 0
        columns = (np.cumsum(used, dtype=rows.indices.dtype) - 1)[rows.indices - first]
        parts = change(rows.data), columns, rows.indptr
        self._rows = sp.csr_array(parts, shape=(rows.shape[0], int(used.sum())))
        self._fetch = fetcher(M.local_shape[1], first + np.flatnonzero(used), M.mat.comm.tompi4py())

    def __matmul__(self, x: Vector) -> Vector:
        return self._rows @ self._fetch(x)
