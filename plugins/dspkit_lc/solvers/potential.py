"""Solve with D, the capacitance matrix of a director field."""

from __future__ import annotations

from functools import partial

from scipy.sparse.linalg import LinearOperator, cg

from dspkit.toolkit import InnerSolvers, Matrix, Solve, Vector

# Multigrid needs about 15 steps. Where it needs this many, the matrices are factored instead.
MOST_STEPS = 80


class PotentialSolver:
    """Conjugate gradients around the fastest inner solver, which a factorisation ends in a step."""

    def __init__(self) -> None:
        self._inner = InnerSolvers()

    def of(self, D: Matrix, rtol: float) -> Solve:
        self._inner.reset()
        self._rough = self._inner("D", D, rough=True)
        return partial(self._solve, D, rtol)

    def _solve(self, D: Matrix, rtol: float, charge: Vector) -> Vector:
        M = LinearOperator(D.shape, self._rough, dtype=float)
        U, unfinished = cg(D, charge, rtol=rtol, maxiter=MOST_STEPS, M=M)
        if unfinished and self._inner.choice == "auto":
            self._inner = InnerSolvers("direct")
            return self.of(D, rtol)(charge)
        return U
