"""The form that TPBT and BUT share. They differ in their approximation S of D + CA⁻¹Cᵀ.

P = [A   Bᵀ   Cᵀ]
    [B  −αI   0 ]
    [0   0   −S ]
"""

from __future__ import annotations

from abc import abstractmethod

from dspkit import Parameter, Preconditioner
from dspkit.toolkit import Matrix, Sparse, Vector, non_negative, stack


class UpperTriangular(Preconditioner):
    estimator = "published"
    parameters = (
        Parameter("alpha", "shift of the zero block"),
        Parameter("beta", "weight of the term added to D", convert=non_negative),
    )
    distributed = True

    @abstractmethod
    def gram(self) -> Sparse:
        """Return the F of S = D + βFᵀF."""

    def setup(self, alpha: float, beta: float) -> None:
        self.alpha, self.beta = alpha, beta
        self.solve_M = self.inner("M", self.A, gram=self.B, weight=1 / alpha)
        self.solve_S = self.inner("S", self.D, gram=self.gram(), weight=beta)
        self.operators = self.system.operator(self.B), self.system.operator(self.C)

    def apply(self, r: Vector) -> Vector:
        B, C = self.operators
        r1, r2, r3 = self.system.split(r)
        z3 = -self.solve_S(r3)
        f = C.T.residual(r1, z3)  # r₁ − Cᵀz₃
        z1 = self.solve_M(B.T.added_to(f, r2 / self.alpha))  # M = A + BᵀB/α
        z2 = (B @ z1 - r2) / self.alpha
        return self.system.join(z1, z2, z3)

    def matrix(self) -> Matrix:
        A, B, C, D, F = self.A, self.B, self.C, self.D, self.gram()
        shift, S = self.alpha * self.system.identity(B), D + self.beta * (F.T @ F)
        return stack([[A, B.T, C.T], [B, -shift, None], [None, None, -S]])
