"""The Arnoldi process and its least-squares problem, which GMRES and FGMRES share."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import blas

from ..linalg import kernels
from ..linalg.arrays import Vector


class Arnoldi:
    """An orthonormal basis V, with min ‖βe₁ − H y‖ kept triangular by Givens rotations."""

    def __init__(self, r: Vector) -> None:
        self._kernels = kernels.for_size(len(r))
        self._next, self._next_norm = r, self._kernels.norm(r)
        self.V: list[Vector] = []
        self._R: list[list[float]] = []
        self._rotations: list[tuple[float, float]] = []
        self._g = [self._next_norm]
        self.invariant = False

    @property
    def residual_norm(self) -> float:
        return abs(self._g[-1])

    def next_vector(self) -> Vector:
        """Normalise the newest direction and add it to V."""
        owned = self._next if self.V else None  # the first is the caller's r
        self.V.append(np.multiply(self._next, 1 / self._next_norm, out=owned))
        return self.V[-1]

    def extend(self, w: Vector) -> bool:
        """Take in w = K z, overwriting it. Return False if it adds nothing: a breakdown."""
        h = self._kernels.orthogonalise(w, self.V).tolist()
        self._next, self._next_norm = w, h[-1]
        size = math.hypot(*h)
        for i, (c, s) in enumerate(self._rotations):
            h[i], h[i + 1] = c * h[i] + s * h[i + 1], c * h[i + 1] - s * h[i]
        pivot = math.hypot(h[-2], h[-1])
        if pivot == 0:
            return False
        c, s = h[-2] / pivot, h[-1] / pivot
        self._rotations.append((c, s))
        self._R.append([*h[:-2], pivot])
        self._g[-1:] = c * self._g[-1], -s * self._g[-1]
        self.invariant = h[-1] <= 1e-16 * size
        return True

    def minimiser(self, vectors: list[Vector]) -> Vector:
        """Return Σ yᵢ vectorsᵢ for the y that minimises the residual."""
        steps = len(self._R)
        R = np.zeros((steps, steps))
        for j, column in enumerate(self._R):
            R[: j + 1, j] = column
        y = blas.dtrsv(R, self._g[:steps])
        return self.combine(y.tolist(), vectors[:steps])

    def combine(self, weights: list[float], vectors: list[Vector]) -> Vector:
        return self._kernels.combine(weights, vectors)
