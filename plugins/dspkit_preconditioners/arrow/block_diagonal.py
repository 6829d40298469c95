"""An augmented Lagrangian preconditioner for MINRES, after Greif and Schötzau (ETNA 22, 2006).

P = diag(A + γBᵀB + Cᵀ diag(D)⁻¹C,  I/γ,  D)
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import scipy.sparse as sp

from dspkit import Estimator, Parameter, Preconditioner, System
from dspkit.toolkit import Matrix, Vector, diagonal_matrix, stack

from .common import schur_trace, singular_d


class BlockDiagonal(Preconditioner):
    """Symmetric positive definite, so that it serves minres."""

    name = "block-diagonal"
    read_only = True
    estimator = "trace"
    parameters = (Parameter("gamma", "weight of BᵀB beside A"),)
    definite = True
    obstacle = staticmethod(singular_d)

    def setup(self, gamma: float) -> None:
        self.gamma = gamma
        scale = diagonal_matrix(self.system.positive_diagonal(self.D) ** -0.5)
        self.F = sp.vstack([gamma**0.5 * self.B, scale @ self.C], format="csr")
        self.solve_M = self.inner("M", self.A, gram=self.F)  # M = A + FᵀF
        self.solve_D = self.inner("D", self.D)

    def apply(self, r: Vector) -> Vector:
        r1, r2, r3 = self.system.split(r)
        return self.system.join(self.solve_M(r1), self.gamma * r2, self.solve_D(r3))

    def matrix(self) -> Matrix:
        M, shift = self.A + self.F.T @ self.F, self.system.identity(self.B) / self.gamma
        return stack([[M, None, None], [None, shift, None], [None, None, self.D]])


class Trace(Estimator):
    """γ = 1000 m/tr(B diag(A)⁻¹Bᵀ), so that γBᵀB outweighs A."""

    name = "trace"
    read_only = True
    methods = ("block-diagonal",)

    def estimate(self, system: System, given: Mapping[str, Any]) -> dict[str, Any]:
        return {"gamma": 1000 * max(system.m, 1) / schur_trace(system)}
