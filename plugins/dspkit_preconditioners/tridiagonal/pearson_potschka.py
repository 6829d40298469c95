"""The symmetric positive definite method that bears the names of Pearson and Potschka.

    P = P_L P_D⁻¹ P_Lᵀ

P_L is nested-triangular's matrix and P_D nested-diagonal's. The eigenvalues of P⁻¹K are ±1.
"""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import Sparse, Vector, stack

from .complements import Nested


class PearsonPotschka(Nested):
    """K's block LDLᵀ factorisation with every pivot made positive. It serves minres."""

    name = "pearson-potschka"
    read_only = True
    definite = True

    def solve(self, r1: Vector, r2: Vector, r3: Vector) -> tuple[Vector, Vector, Vector]:
        y1 = self.solve_A(r1)  # y = P_L⁻¹r
        y2 = self.solve_S1(self.B @ y1 - r2)
        y3 = self.solve_S2(r3 - self.C @ y2)
        z3 = self.sign * y3  # z = P_L⁻ᵀP_D y
        z2 = self.solve_S1(np.asarray(self.C.T @ z3)) - y2
        z1 = y1 - self.solve_A(np.asarray(self.B.T @ z2))
        return z1, z2, z3

    def ordered_matrix(self) -> Sparse | Vector:
        S1, S2 = self.dense_complements()
        A, B, C = self.A, self.B, self.C
        lower = stack([[A, None, None], [B, -S1, None], [None, C, S2]]).toarray()
        diagonal = stack(
            [[A, None, None], [None, S1, None], [None, None, self.sign * S2]]
        ).toarray()
        upper = stack([[A, B.T, None], [None, -S1, C.T], [None, None, S2]]).toarray()
        return lower @ np.linalg.solve(diagonal, upper)
