"""Solve with D, the capacitance matrix of a director field."""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import InnerSolvers, Matrix, Solve, Vector

# Multigrid needs about 15 steps. Where it needs this many, the matrices are factored instead.
MOST_STEPS = 80
# A cycle that was built for an earlier D is kept while each step still gains this factor in r·z.
LEAST_GAIN = 0.15


class PotentialSolver:
    """Conjugate gradients around the fastest inner solver, which a factorisation ends in a step."""

    def __init__(self) -> None:
        self._inner = InnerSolvers()
        self._cycle: Solve | None = None

    def rough(self, D: Matrix) -> Solve:
        """Return a symmetric positive definite approximation of D⁻¹."""
        if self._cycle is not None:
            return self._cycle
        self._inner.reset()
        solve = self._inner("D", D, rough=True)
        self._cycle = solve if self._inner.used.get("D") == "multigrid" else None
        return solve

    def solve(self, D: Matrix, charge: Vector, share: float, negligible: float) -> Vector:
        """Leave this share of the energy that is missing at first, or a negligible one."""
        old, rough = self._cycle is not None, self.rough(D)
        U, r, p = np.zeros(len(charge)), charge, rough(charge)
        first = missing = _dot(r, p)
        for step in range(MOST_STEPS):
            if not missing > max(share * first, negligible):
                return U
            if old and missing > first * LEAST_GAIN ** (step - 2):
                self._cycle = None
                return U + self.solve(D, r, 0.0, max(share * first, negligible))
            q = D @ p
            length = missing / _dot(p, q)
            U, r = U + length * p, r - length * q
            z = rough(r)
            before, missing = missing, _dot(r, z)
            p = z + missing / before * p
        if self._inner.choice != "auto":
            return U
        self._inner, self._cycle = InnerSolvers("direct"), None
        return self.solve(D, charge, share, negligible)


def _dot(u: Vector, v: Vector) -> float:
    """Not by BLAS, whose threads would go on spinning while the kernels' want the cores."""
    return float(np.einsum("i,i", u, v))
