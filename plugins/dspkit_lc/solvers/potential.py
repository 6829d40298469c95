"""Solve with D, the capacitance matrix of a director field."""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import InnerSolvers, Matrix, Solve, Vector

from .sums import dot

# Multigrid needs about 15 steps. Where it needs this many, the matrices are factored instead.
MOST_STEPS = 80


class PotentialSolver:
    """Conjugate gradients around the fastest inner solver, which a factorisation ends in a step."""

    def __init__(self) -> None:
        self._inner = InnerSolvers()

    def rough(self, D: Matrix) -> Solve:
        """Return a symmetric positive definite approximation of D⁻¹."""
        self._inner.reset()
        return self._inner("D", D, rough=True)

    def solve(self, D: Matrix, charge: Vector, share: float, negligible: float) -> Vector:
        """Leave this share of the energy that is missing at first, or a negligible one."""
        rough = self.rough(D)
        U, r, p = np.zeros(len(charge)), charge, rough(charge)
        first = missing = dot(r, p)
        for _ in range(MOST_STEPS):
            if not missing > max(share * first, negligible):
                return U
            q = D @ p
            length = missing / dot(p, q)
            U, r = U + length * p, r - length * q
            z = rough(r)
            before, missing = missing, dot(r, z)
            p = z + missing / before * p
        if self._inner.choice != "auto":
            return U
        self._inner = InnerSolvers("direct")
        return self.solve(D, charge, share, negligible)
