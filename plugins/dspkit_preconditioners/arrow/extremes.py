"""Extreme eigenvalues of the blocks, without dense matrices."""

from __future__ import annotations

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from dspkit import SetupFailed, System
from dspkit.toolkit import InnerSolvers, Matrix, Vector

from .common import Solve


def largest_eigenvalue(M: Solve, size: int, solve_N: Solve = np.copy, steps: int = 150) -> float:
    """Return λ_max(N⁻¹M), for symmetric M and definite N, by Lanczos. It errs on the low side."""
    if size == 0:
        return 0.0
    w, previous = np.random.default_rng(0).standard_normal(size), np.zeros(size)
    diagonal: list[float] = []
    lengths: list[float] = []
    largest = 0.0
    for _ in range(steps):
        v = solve_N(w)
        length = max(float(v @ w), 0.0) ** 0.5
        if length <= 1e-10 * abs(largest) or not np.isfinite(length):
            break
        v, current = v / length, w / length
        w = M(v) - length * previous
        diagonal.append(float(v @ w))
        lengths.append(length)
        w, previous = w - diagonal[-1] * current, current
        last, largest = (
            largest,
            float(eigvalsh_tridiagonal(diagonal, lengths[1:])[-1]) if lengths[1:] else diagonal[0],
        )
        if abs(largest - last) <= 1e-12 * abs(largest):
            break
    return largest


def definite_solver(M: Matrix) -> Solve | None:
    """Return an exact solve with M, or None if M is not positive definite."""
    inner = InnerSolvers("direct")
    try:
        solve = inner("the block", M)
    except SetupFailed:
        return None
    return None if inner.indefinite else solve


def smallest_eigenvalue(solve: Solve, size: int) -> float:
    return 1 / largest_eigenvalue(solve, size)


def largest_singular_value(B: Matrix) -> float:
    return largest_eigenvalue(lambda y: np.asarray(B @ (B.T @ y)), B.shape[0]) ** 0.5


def coupling(system: System, solve_D: Solve) -> Solve:
    """Return x ↦ CᵀD⁻¹C x."""

    def apply(x: Vector) -> Vector:
        return system.C.T @ solve_D(system.C @ x)

    return apply
