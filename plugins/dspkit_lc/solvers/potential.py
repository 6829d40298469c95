"""Solve with D, the capacitance matrix of a director field."""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import InnerSolvers, Matrix, Solve, Vector

from .sums import dot

# Multigrid needs about 15 steps. Where it needs this many, the matrices are factored instead.
MAX_STEPS = 80


class PotentialSolver:
    """Preconditioned conjugate gradients. With a factorisation of D it ends in one step."""

    def __init__(self) -> None:
        self._inner = InnerSolvers()

    def preconditioner(self, D: Matrix) -> Solve:
        """Return a symmetric positive definite approximation of D⁻¹."""
        self._inner.reset()
        return self._inner("D", D, rough=True)

    def solve(self, D: Matrix, charge: Vector, relative: float, absolute: float) -> Vector:
        """Solve D U = charge, until rᵀz ≤ max(relative · its initial value, absolute).

        r is the residual and z the preconditioned one, so rᵀz estimates the error's eᵀDe.
        """
        precondition = self.preconditioner(D)
        U, r, p = np.zeros(len(charge)), charge, precondition(charge)
        initial = rz = dot(r, p)
        for _ in range(MAX_STEPS):
            if not rz > max(relative * initial, absolute):
                return U
            q = D @ p
            length = rz / dot(p, q)
            U, r = U + length * p, r - length * q
            z = precondition(r)
            before, rz = rz, dot(r, z)
            p = z + rz / before * p
        if self._inner.choice != "auto":
            return U
        self._inner = InnerSolvers("direct")
        return self.solve(D, charge, relative, absolute)
