"""Due to Beik and Benzi, as Makhdomi, Salkuyeh and Ahmadnasab state it.

P = [A    Bᵀ   0]
    [γB   0    0]
    [0    0   −D]
"""

from __future__ import annotations

import numpy as np

from dspkit import Parameter, Preconditioner, System
from dspkit.toolkit import Matrix, Vector, stack

from .common import saddle_solver, singular_d


class BD(Preconditioner):
    """Block diagonal: the leading saddle point block, and D."""

    name = "bd"
    read_only = True
    parameters = (Parameter("gamma", "scale of the constraint row", 1.0),)
    obstacle = staticmethod(singular_d)

    def setup(self, gamma: float) -> None:
        self.gamma = gamma
        self.solve_saddle = saddle_solver(self.inner, "[A Bᵀ; B 0]", System(self.A, self.B))
        self.solve_D = self.inner("D", self.D)

    def apply(self, r: Vector) -> Vector:
        r1, r2, r3 = self.system.split(r)
        z12 = self.solve_saddle(np.concatenate([r1, r2 / self.gamma]))
        return self.system.join(z12, -self.solve_D(r3))

    def matrix(self) -> Matrix:
        A, B, D = self.A, self.B, self.D
        return stack([[A, B.T, None], [self.gamma * B, None, None], [None, None, -D]])
