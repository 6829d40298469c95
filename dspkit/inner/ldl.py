"""LDLᵀ with AMD ordering and no pivoting, by QDLDL. It ships as a wheel."""

from __future__ import annotations

import numpy as np
import qdldl
import scipy.sparse as sp

from ..errors import NotDefinite
from ..framework.inner_matrix import InnerMatrix
from ..framework.interfaces import InnerSolver
from ..linalg.arrays import Matrix, Vector, row_of_entries, same_pattern


class LDL(InnerSolver):
    """Sparse LDLᵀ by QDLDL, for definite and quasi-definite blocks."""

    name = "qdldl"
    kinds = ("definite", "quasidefinite")
    _analysed: Matrix = None
    _factors: qdldl.Solver

    def factor(self, matrix: InnerMatrix) -> None:
        upper = _upper_triangle(matrix.formed)
        analysed, self._analysed = self._analysed, None
        failure = NotDefinite(f"{matrix.name} is not positive definite.")
        if not upper.diagonal().all():
            raise failure
        reuse = analysed is not None and same_pattern(analysed, upper)
        try:
            if reuse:
                self._factors.update(upper, upper=True)
            else:
                self._factors = qdldl.Solver(upper, upper=True)
        except (RuntimeError, ValueError):
            raise failure from None
        if matrix.kind == "definite" or reuse:  # `update` does not report a zero pivot
            pivots = self.pivots()
            if not (pivots > 0 if matrix.kind == "definite" else np.abs(pivots) > 0).all():
                raise failure
        self._analysed = upper

    def solve(self, r: Vector) -> Vector:
        return self._factors.solve(r).reshape(len(r))

    def pivots(self) -> Vector:
        return self._factors.factors()[1]


def _upper_triangle(M: Matrix) -> Matrix:
    """The lower triangle by rows is the upper one by columns."""
    rows = row_of_entries(M)
    lower = M.indices <= rows
    indptr = np.r_[0, np.cumsum(np.bincount(rows[lower], minlength=M.shape[0]))]
    return sp.csc_matrix((M.data[lower], M.indices[lower], indptr), shape=M.shape)
