"""Due to Beik and Benzi, as Makhdomi, Salkuyeh and Ahmadnasab state it.

P = [A   Bᵀ         Cᵀ           ]
    [0  −BA⁻¹Bᵀ     0            ]
    [0   0         −(D + CA⁻¹Cᵀ) ]

The Schur complements are never formed: each is inverted through a sparse 2 × 2 block system.
"""

from __future__ import annotations

from dspkit import Parameter, Preconditioner, System
from dspkit.toolkit import Matrix, Vector, one_of, stack

from .common import dense_schur, schur_solver

SCHUR = Parameter("schur", "exact, or diagonal for diag(A)", "exact", one_of("exact", "diagonal"))


class SchurT(Preconditioner):
    """Block upper triangular, with both Schur complements."""

    name = "schur-t"
    read_only = True
    parameters = (SCHUR,)

    def setup(self, schur: str) -> None:
        self.form = schur
        self.with_B, self.with_C = System(self.A, self.B), System(self.A, None, self.C, self.D)
        self.solve_A = self.inner("A", self.A)
        self.solve_SB = schur_solver(self.inner, "BA⁻¹Bᵀ", self.with_B, schur)
        self.solve_SC = schur_solver(self.inner, "D+CA⁻¹Cᵀ", self.with_C, schur)

    def apply(self, r: Vector) -> Vector:
        r1, r2, r3 = self.system.split(r)
        z3 = -self.solve_SC(r3)
        z2 = -self.solve_SB(r2)
        z1 = self.solve_A(r1 - self.B.T @ z2 - self.C.T @ z3)
        return self.system.join(z1, z2, z3)

    def matrix(self, corner: Vector | None = None) -> Matrix:
        SB, SC = dense_schur(self.with_B, self.form), dense_schur(self.with_C, self.form)
        return stack([[self.A, self.B.T, self.C.T], [None, -SB, corner], [None, None, -SC]])
