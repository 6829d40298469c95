"""The paper's inner iteration: preconditioned conjugate gradients, stopped early."""

from __future__ import annotations

from scipy.sparse.linalg import LinearOperator, cg

from ..errors import NotApplicable, NotDefinite
from ..framework.inner_matrix import InnerMatrix
from ..framework.interfaces import InnerSolver
from ..linalg.arrays import Vector
from .selection import InnerSolvers

TOLERANCE = 1e-3
MOST_STEPS = 100


class CG(InnerSolver):
    """CG to 1e-3 in at most 100 steps. `cg:NAME` names its preconditioner."""

    name = "cg"
    linear = False

    def __init__(self, option: str | None = None) -> None:
        self._inner = InnerSolvers(option or "auto")
        if not self._inner.linear:
            raise NotApplicable(f"cg needs a fixed preconditioner, and '{option}' varies.")

    def factor(self, matrix: InnerMatrix) -> None:
        shape = matrix.size, matrix.size
        self._inner.reset()
        self._M = LinearOperator(shape, matrix.multiply, dtype=float)
        self._P = LinearOperator(shape, self._inner.prepare(matrix), dtype=float)
        if self._inner.indefinite:
            raise NotDefinite(f"{matrix.name} is not positive definite.")

    def solve(self, r: Vector) -> Vector:
        return cg(self._M, r, M=self._P, rtol=TOLERANCE, maxiter=MOST_STEPS)[0].copy()

    def describe(self) -> str:
        return "cg with " + ", ".join(self._inner.used.values())
