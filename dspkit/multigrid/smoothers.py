"""The smoothers. Each is made from a `LevelMatrix`."""

from __future__ import annotations

from typing import Any

from ..linalg import kernels
from ..linalg.arrays import Vector
from ..linalg.chebyshev import dampings
from ..linalg.diagonals import positive_diagonal
from .hierarchy import LevelMatrix, Smoother

# Chebyshev's polynomial damps the eigenvalues of diag(M)⁻¹M between these shares of the largest.
DEGREE, LOWEST, HIGHEST = 2, 0.1, 1.05


def gauss_seidel(level: LevelMatrix) -> Smoother:
    """One forward and one backward sweep, for a CSR matrix."""
    M: Any = level.M
    return kernels.for_size(M.nnz).sweeps(M, positive_diagonal(M))


class Chebyshev:
    """Jacobi sweeps, damped by the reciprocal roots of Chebyshev's polynomial."""

    def __init__(self, level: LevelMatrix) -> None:
        self.M, self._inverse = level.operator, level.inverse_diagonal
        self._weights = dampings(LOWEST * level.radius, HIGHEST * level.radius, DEGREE)

    def forward(self, r: Vector) -> tuple[Vector, Vector]:
        x = self._sweep(r, self._weights[0] * self._inverse * r, self._weights[1:])
        return x, self.M.residual(r, x)

    def backward(self, r: Vector, x: Vector) -> Vector:
        return self._sweep(r, x, self._weights)

    def _sweep(self, r: Vector, x: Vector, weights: list[float]) -> Vector:
        for weight in weights:
            x = self.M.relaxed(self._inverse, r, x, weight)
        return x
