"""P = K, factored with pivoting."""

from __future__ import annotations

from dspkit import Preconditioner
from dspkit.toolkit import Matrix, Vector


class LU(Preconditioner):
    """A pivoted factorisation of the whole matrix: the sturdiest, and the last resort."""

    name = "lu"
    read_only = True
    needs_blocks = False
    distributed = True

    def setup(self) -> None:
        self.solve = self.inner("K", self.system.K, kind="general")

    def apply(self, r: Vector) -> Vector:
        return self.solve(r)

    def matrix(self) -> Matrix:
        return self.system.K
