"""The block diagonal method that is attributed to Huang and Ma, and to Sogn and Zulehner.

    P = diag(A, S₁, S₂)      S₁ = D + BA⁻¹Bᵀ,  S₂ = E + CS₁⁻¹Cᵀ

With D = E = 0, the eigenvalues of P⁻¹K are 1, (1 ± √5)/2 and 2cos(kπ/7) for k = 1, 3, 5.
A negative definite S₂ enters P negated.
"""

from __future__ import annotations

from dspkit.toolkit import Sparse, Vector, stack

from .complements import Nested


class NestedDiagonal(Nested):
    """Block diagonal, with nested Schur complements. It serves minres."""

    name = "nested-diagonal"
    read_only = True
    definite = True

    def solve(self, r1: Vector, r2: Vector, r3: Vector) -> tuple[Vector, Vector, Vector]:
        return self.solve_A(r1), self.solve_S1(r2), self.sign * self.solve_S2(r3)

    def ordered_matrix(self) -> Sparse | Vector:
        S1, S2 = self.dense_complements()
        return stack([[self.A, None, None], [None, S1, None], [None, None, self.sign * S2]])
