"""CHOLMOD with AMD ordering, through scikit-sparse 0.4 or 0.5."""

from __future__ import annotations

import functools
from typing import Any

import scipy.sparse as sp

from ..errors import NotApplicable, NotDefinite
from ..framework.inner_matrix import InnerMatrix
from ..framework.inner_solvers import InnerSolver
from ..linalg.arrays import Vector, same_pattern


@functools.cache
def library() -> Any:
    """Return `sksparse.cholmod`, or None if it is missing or was built for another NumPy."""
    try:
        from sksparse import cholmod
    except (ImportError, ValueError):
        return None
    return cholmod


class Cholmod(InnerSolver):
    """Sparse Cholesky by CHOLMOD. Needs the `cholmod` extra."""

    name = "cholmod"
    _analysed: sp.csc_matrix | None = None

    def factor(self, matrix: InnerMatrix) -> None:
        cholmod = library()
        if cholmod is None:
            raise NotApplicable(
                "The inner solver 'cholmod' needs scikit-sparse. Install SuiteSparse and dspkit's "
                "`cholmod` extra, or use --inner qdldl."
            )
        M = sp.csc_matrix(matrix.formed.T, copy=True)
        try:
            definite = self._factor(cholmod, M)
        except cholmod.CholmodNotPositiveDefiniteError:
            definite = False
        except cholmod.CholmodOutOfMemoryError:
            raise MemoryError from None
        if not definite:
            self._analysed = None
            raise NotDefinite(f"{matrix.name} is not positive definite.")

    def solve(self, r: Vector) -> Vector:
        return self._solve(r)

    def _factor(self, cholmod: Any, M: sp.csc_matrix) -> bool:
        if hasattr(cholmod, "cho_factor"):
            self._solve = cholmod.cho_factor(sp.csc_array(M), order="amd").solve
            return True
        # 0.4 refactors a larger pattern wrongly, and its simplicial LDLᵀ accepts an indefinite
        # matrix, both without a word.
        if self._analysed is None or not same_pattern(self._analysed, M):
            self._solve, self._analysed = cholmod.analyze(M, ordering_method="amd"), M
        self._solve.cholesky_inplace(M)
        return bool((self._solve.D() > 0).all())
