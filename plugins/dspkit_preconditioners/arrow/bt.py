"""Due to Beik and Benzi, as Makhdomi, Salkuyeh and Ahmadnasab state it.

P = [A    Bᵀ   Cᵀ]
    [γB   0    0 ]
    [0    0   −D ]
"""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import Matrix, Vector, stack

from .bd import BD


class BT(BD):
    """Block triangular: bd with Cᵀ kept."""

    name = "bt"
    read_only = True

    def apply(self, r: Vector) -> Vector:
        r1, r2, r3 = self.system.split(r)
        z3 = -self.solve_D(r3)
        z12 = self.solve_saddle(np.concatenate([r1 - self.C.T @ z3, r2 / self.gamma]))
        return self.system.join(z12, z3)

    def matrix(self) -> Matrix:
        A, B, C, D = self.A, self.B, self.C, self.D
        return stack([[A, B.T, C.T], [self.gamma * B, None, None], [None, None, -D]])
