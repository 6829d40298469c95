"""Due to Beik and Benzi, as Makhdomi, Salkuyeh and Ahmadnasab state it.

P = [A   Bᵀ         Cᵀ           ]
    [0  −BA⁻¹Bᵀ    −BA⁻¹Cᵀ       ]
    [0   0         −(D + CA⁻¹Cᵀ) ]
"""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import Matrix, Vector

from .schur_t import SchurT


class SchurTCoupled(SchurT):
    """schur-t with the coupling −BA⁻¹Cᵀ kept."""

    name = "schur-t-coupled"
    read_only = True

    def apply(self, r: Vector) -> Vector:
        r1, r2, r3 = self.system.split(r)
        z3 = -self.solve_SC(r3)
        z2 = -self.solve_SB(r2 + self.B @ self.solve_A(self.C.T @ z3))
        z1 = self.solve_A(r1 - self.B.T @ z2 - self.C.T @ z3)
        return self.system.join(z1, z2, z3)

    def matrix(self, corner: Vector | None = None) -> Matrix:
        return super().matrix(-self.B @ np.linalg.solve(self.A.toarray(), self.C.T.toarray()))
