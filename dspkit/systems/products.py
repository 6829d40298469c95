"""The products with K, block row by block row, without forming K."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import scipy.sparse as sp

from ..linalg import kernels
from ..linalg.arrays import Matrix, Sparse, Vector, narrow, read_only, row_range
from ..linalg.kernels.plain import Terms

Row = Sequence[tuple[float, Matrix, slice]]


class Transposes:
    """Bᵀ and Cᵀ by rows, made once for the products with K and for the preconditioner."""

    def __init__(self, B: Matrix, C: Matrix) -> None:
        self._blocks = B, C
        self._made: dict[int, Matrix] = {}
        self._locks = threading.Lock(), threading.Lock()

    def both(self) -> list[Matrix]:
        return [self._transpose(0), self._transpose(1)]

    def of(self, M: Sparse, B: Matrix, C: Matrix) -> Callable[[], Matrix] | None:
        """Return the function that gives Mᵀ, if M is B or C."""
        return partial(self._transpose, int(M is C)) if M is B or M is C else None

    def _transpose(self, index: int) -> Matrix:
        with self._locks[index]:
            if index not in self._made:
                self._made[index] = narrow(sp.csr_array(self._blocks[index].T))
        return read_only(self._made[index])


class BlockRows:
    """Each block row is a sum of terms (sign, matrix, the unknowns that it multiplies)."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._rows = rows
        self._spans = _spans([row[0][1].shape[0] for row in rows])

    @classmethod
    def of_blocks(
        cls, A: Matrix, B: Matrix, C: Matrix, D: Matrix, Bt: Matrix, Ct: Matrix
    ) -> BlockRows:
        x, y, z = _spans([M.shape[0] for M in (A, B, C)])
        return cls(
            [[(1.0, A, x), (1.0, Bt, y), (1.0, Ct, z)], [(1.0, B, x)], [(1.0, C, x), (-1.0, D, z)]]
        )

    @classmethod
    def of_matrix(cls, K: Matrix, sizes: Sequence[int]) -> BlockRows:
        return cls([[(1.0, row_range(K, s.start, s.stop), slice(None))] for s in _spans(sizes)])

    def multiply(self, u: Vector) -> Vector:
        out = np.empty(self._spans[-1].stop)
        for span, terms in self._terms(u):
            kernels.for_size(len(out[span])).sum_products(terms, out[span])
        return out

    def measure(self, u: Vector, d: Vector) -> tuple[Vector, Vector, float]:
        r = np.empty(len(d))
        rows = [(terms, d[span], r[span]) for span, terms in self._terms(u)]
        bounds, ratios = np.array([kernels.for_size(len(row[1])).residual(*row) for row in rows]).T
        return r, bounds, float(ratios.max())

    def magnitudes(self, u: Vector) -> Vector:
        out = np.zeros(self._spans[-1].stop)
        for span, terms in self._terms(u):
            for _, M, x in terms:
                kernels.for_size(M.nnz).add_magnitudes(M, x, out[span])
        return out

    def _terms(self, u: Vector) -> Iterator[tuple[slice, Terms]]:
        for span, row in zip(self._spans, self._rows, strict=True):
            yield span, [(sign, M, u[columns]) for sign, M, columns in row]


def _spans(sizes: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in itertools.pairwise([0, *itertools.accumulate(sizes)])]
