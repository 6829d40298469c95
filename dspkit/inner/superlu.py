"""Sparse LU with pivoting: the factorisation that copes with any nonsingular block."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ..errors import SetupFailed
from ..framework.inner_matrix import InnerMatrix
from ..framework.interfaces import InnerSolver
from ..linalg.arrays import Vector, diagonal_matrix, narrow, reduce_rows
from ..linalg.structure import dense_rows


class SuperLU(InnerSolver):
    """SciPy's SuperLU."""

    name = "superlu"
    kinds = ("definite", "quasidefinite", "general")

    def factor(self, matrix: InnerMatrix) -> None:
        M = matrix.formed
        largest = reduce_rows(np.maximum, M, np.abs(M.data))
        singular = SetupFailed(f"{matrix.name} is singular.")
        if not largest.all() or _is_structurally_singular(M):
            raise singular
        # A dense row taken as an early pivot would fill the factors. Shrinking it keeps it late.
        self._scale = np.where(dense_rows(M, 0), 2.0**-26, 1.0) / largest
        try:
            self._factors = splu(narrow(sp.csc_array(diagonal_matrix(self._scale) @ M)))
        except RuntimeError as error:
            if "alloc" in str(error).lower():
                raise MemoryError from None
            raise singular from None

    def solve(self, r: Vector) -> Vector:
        return self._factors.solve(self._scale * r)


def _is_structurally_singular(M: sp.csr_array) -> bool:
    """SuperLU can overrun its arrays on such a matrix, instead of reporting it."""
    from scipy.sparse.csgraph import structural_rank

    return not M.diagonal().all() and structural_rank(sp.csr_matrix(M)) < M.shape[0]
