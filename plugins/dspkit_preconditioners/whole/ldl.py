"""K, equilibrated and made quasi-definite, has an LDLᵀ factorisation in any order.

R. J. Vanderbei, Symmetric quasidefinite matrices, SIAM J. Optim. 5 (1995).
"""

from __future__ import annotations

import numpy as np

from dspkit import Parameter, Preconditioner, System
from dspkit.toolkit import Matrix, Vector, diagonal_matrix, equilibrate


class LDL(Preconditioner):
    """A regularised LDLᵀ factorisation of the whole matrix. For anything symmetric."""

    name = "ldl"
    read_only = True
    parameters = (Parameter("delta", "shift of the equilibrated diagonal", 1e-10),)
    needs_blocks = False

    @staticmethod
    def obstacle(system: System) -> str | None:
        if system.layout.ambiguity and not system.is_symmetric():
            return "the matrix is not symmetric. Use --prec lu."
        return None

    def setup(self, delta: float) -> None:
        K, self.scale = equilibrate(self.system.K)
        positive = (np.arange(self.system.size) < self.system.n) & (K.diagonal() >= 0)
        self.shift = np.where(positive, delta, -delta)
        self.solve = self.inner("K", K + diagonal_matrix(self.shift), kind="quasidefinite")

    def apply(self, r: Vector) -> Vector:
        return self.scale * self.solve(self.scale * r)

    def matrix(self) -> Matrix:
        return self.system.K + diagonal_matrix(self.shift / self.scale**2)
