"""The lower factor of K's block LU factorisation, so that (P⁻¹K − I)³ = 0.

P = [A    0    0 ]      S₁ = D + BA⁻¹Bᵀ
    [B   −S₁   0 ]      S₂ = E + CS₁⁻¹Cᵀ
    [0    C    S₂]
"""

from __future__ import annotations

from dspkit.toolkit import Sparse, Vector, stack

from .complements import Nested


class NestedTriangular(Nested):
    """Block lower triangular, with nested Schur complements."""

    name = "nested-triangular"
    read_only = True

    def solve(self, r1: Vector, r2: Vector, r3: Vector) -> tuple[Vector, Vector, Vector]:
        z1 = self.solve_A(r1)
        z2 = self.solve_S1(self.B @ z1 - r2)
        z3 = self.solve_S2(r3 - self.C @ z2)
        return z1, z2, z3

    def ordered_matrix(self) -> Sparse | Vector:
        S1, S2 = self.dense_complements()
        return stack([[self.A, None, None], [self.B, -S1, None], [None, self.C, S2]])
