"""Generalised SOR (Benzi and Beik), in a form with one relaxation parameter for each block.

P = [A/ω    0      0  ]      Ŝ ≈ BA⁻¹Bᵀ
    [B     −Ŝ/τ    0  ]
    [C      0     −D/θ]
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dspkit import Estimator, Parameter, Preconditioner, System
from dspkit.toolkit import InnerSolvers, Matrix, Vector, stack

from .common import dense_schur, schur_solver, singular_d
from .extremes import coupling, largest_eigenvalue
from .schur_t import SCHUR


class GSOR(Preconditioner):
    """The splitting of the generalised SOR method."""

    name = "gsor"
    read_only = True
    estimator = "radius"
    parameters = (
        Parameter("omega", "relaxation of the first block"),
        Parameter("tau", "relaxation of the second block"),
        Parameter("theta", "relaxation of the third block", 1.0),
        SCHUR,
    )
    obstacle = staticmethod(singular_d)

    def setup(self, omega: float, tau: float, theta: float, schur: str) -> None:
        self.omega, self.tau, self.theta, self.form = omega, tau, theta, schur
        self.solve_A = self.inner("A", self.A)
        self.solve_S = schur_solver(self.inner, "BA⁻¹Bᵀ", System(self.A, self.B), schur)
        self.solve_D = self.inner("D", self.D)

    def apply(self, r: Vector) -> Vector:
        r1, r2, r3 = self.system.split(r)
        z1 = self.omega * self.solve_A(r1)
        z2 = self.tau * self.solve_S(self.B @ z1 - r2)
        z3 = self.theta * self.solve_D(self.C @ z1 - r3)
        return self.system.join(z1, z2, z3)

    def matrix(self) -> Matrix:
        A, B, C, D = self.A / self.omega, self.B, self.C, self.D / self.theta
        S = dense_schur(System(self.A, B), self.form) / self.tau
        return stack([[A, None, None], [B, -S, None], [C, None, -D]])


class Radius(Estimator):
    """ω = 1/(1 + ρ(A⁻¹CᵀD⁻¹C)) and τ = 1/ρ(Ŝ⁻¹BA⁻¹Bᵀ), with which the iteration converges."""

    name = "radius"
    read_only = True
    methods = ("gsor",)

    def estimate(self, system: System, given: Mapping[str, Any]) -> dict[str, Any]:
        inner, B = InnerSolvers(self.inner), system.B
        solve_A, mu = inner("A", system.A), 1.0
        nu = largest_eigenvalue(coupling(system, inner("D", system.D)), system.n, solve_A, 15)
        if given["schur"] != "exact":
            solve_S = schur_solver(inner, "Ŝ", System(system.A, B), given["schur"])
            mu = largest_eigenvalue(lambda y: B @ solve_A(B.T @ y), system.m, solve_S, 15)
        return {"omega": 1 / (1 + abs(nu)), "tau": 1 / (abs(mu) or 1.0)}
