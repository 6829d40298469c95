"""The paper's inner iteration: preconditioned conjugate gradients, stopped early."""

from __future__ import annotations

from scipy.sparse.linalg import LinearOperator, cg

from ..errors import NotApplicable, NotDefinite
from ..framework.inner_matrix import InnerMatrix
from ..framework.inner_solvers import InnerSolver
from ..linalg.arrays import Vector
from ..parameters import Parameter, fraction, whole
from .selection import InnerSolvers


class CG(InnerSolver):
    """CG, stopped early. `cg:NAME` names its preconditioner."""

    name = "cg"
    read_only = True
    parameters = (
        Parameter("tolerance", "of each inner solve", 1e-3, fraction),
        Parameter("steps", "the most in each inner solve", 100, whole(1)),
    )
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
        rtol, steps = self.parameter_values["tolerance"], self.parameter_values["steps"]
        return cg(self._M, r, M=self._P, rtol=rtol, maxiter=steps)[0].copy()

    def describe(self) -> str:
        return "cg with " + ", ".join(self._inner.used.values())
