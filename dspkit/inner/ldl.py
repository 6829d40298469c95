"""LDLᵀ with AMD ordering and no pivoting, by QDLDL. It ships as a wheel."""

from __future__ import annotations

from ..framework.inner_matrix import InnerMatrix
from ..framework.inner_solvers import InnerSolver
from ..linalg.arrays import Vector
from ..linalg.factorisations import UnpivotedLDL


class LDL(InnerSolver):
    """Sparse LDLᵀ by QDLDL, for definite and quasi-definite blocks."""

    name = "qdldl"
    read_only = True
    kinds = ("definite", "quasidefinite")

    def __init__(self, option: str | None = None) -> None:
        super().__init__(option)
        self._factors = UnpivotedLDL()

    def factor(self, matrix: InnerMatrix) -> None:
        self._factors.factor(matrix.formed, matrix.name, definite=matrix.kind == "definite")

    def solve(self, r: Vector) -> Vector:
        return self._factors.solve(r)
