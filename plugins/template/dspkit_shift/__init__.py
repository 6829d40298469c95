"""P = [[A + σI, Bᵀ, 0], [B, −σI, 0], [C, 0, −D]]: both leading blocks shifted by σ."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dspkit import Estimator, Parameter, Preconditioner, System, hookimpl
from dspkit.toolkit import Matrix, Vector, stack


class Shift(Preconditioner):
    """Block lower triangular, with a shifted saddle point block."""

    name = "shift"
    estimator = "scale"
    parameters = (Parameter("sigma", "the shift"),)

    def setup(self, sigma: float) -> None:
        self.sigma = sigma
        self.shifted = self.A + sigma * self.system.identity(self.A)
        self.solve_M = self.inner("M", self.shifted, gram=self.B, weight=1 / sigma)
        self.solve_D = self.inner("D", self.D)

    def apply(self, r: Vector) -> Vector:
        r1, r2, r3 = self.system.split(r)
        z1 = self.solve_M(r1 + self.B.T @ r2 / self.sigma)  # M = A + σI + BᵀB/σ
        z2 = (self.B @ z1 - r2) / self.sigma
        z3 = self.solve_D(self.C @ z1 - r3)
        return np.concatenate([z1, z2, z3])

    def matrix(self) -> Matrix:
        B, corner = self.B, -self.sigma * self.system.identity(self.B)
        return stack([[self.shifted, B.T, None], [B, corner, None], [self.C, None, -self.D]])


class Scale(Estimator):
    """σ is a thousandth of the smaller of A's mean diagonal and its reciprocal."""

    name = "scale"
    methods = ("shift",)

    def estimate(self, system: System, given: Mapping[str, Any]) -> dict[str, Any]:
        mean = system.sum(system.positive_diagonal(system.A)) / system.n
        return {"sigma": 1e-3 * min(mean, 1 / mean)}


@hookimpl
def dspkit_preconditioners() -> list[type[Preconditioner]]:
    return [Shift]


@hookimpl
def dspkit_estimators() -> list[type[Estimator]]:
    return [Scale]
