"""The softest mode of a state. It is stable if Zᵀ(A + CᵀD⁻¹C)Z is positive definite."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, lobpcg

from dspkit import System
from dspkit.toolkit import InnerSolvers, Vector, diagonal_matrix

LARGEST_DENSE = 60
MOST_STEPS = 400


@dataclass(frozen=True)
class Mode:
    """`curvature` is the eigenvalue against the mass matrix, so it hardly depends on the mesh."""

    curvature: float
    direction: Vector  # (free nodes, 3)
    converged: bool


def softest_mode(
    system: System, mass: Vector, solve_D: Callable[[Vector], Vector], scale: float
) -> Mode:
    """`scale` is the size of curvature that counts as large."""
    basis = system.nodal_basis
    assert basis is not None
    root = np.sqrt(np.repeat(mass, 2))
    Zt = basis.tangent
    H = system.operator(system.product(Zt, system.A, Zt.T))
    F = system.operator(system.product(system.C, Zt.T))
    size = len(root)

    def curvature(v: Vector) -> Vector:
        x = v.ravel() / root
        return F.T.added_to(H @ x, solve_D(F @ x)) / root

    if size <= LARGEST_DENSE:
        values, vectors = np.linalg.eigh([curvature(column) for column in np.eye(size)])
        converged = True
    else:
        inner, shift = InnerSolvers(), scale
        for _ in range(20):
            inner.reset()
            shifted = H.matrix + diagonal_matrix(shift * root**2)
            solve = inner(
                "ZᵀAZ", shifted, nodes=basis.nodes, candidates=basis.candidates, rough=True
            )
            if not inner.indefinite:
                break
            shift *= 4

        def smooth(v: Vector) -> Vector:
            return root * solve(root * v.ravel())

        noise = np.random.default_rng(0).standard_normal((2, size))
        start = np.column_stack([smooth(smooth(column)) for column in noise])
        S, M = (LinearOperator((size, size), action, dtype=float) for action in (curvature, smooth))
        rounding = 1e-13 * float((H.matrix.diagonal() / root**2).max())
        tolerance = max(1e-4 * scale, rounding)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # convergence is judged below
            values, vectors = lobpcg(
                S, start, M=M, tol=tolerance, maxiter=MOST_STEPS, largest=False
            )
        v = vectors[:, np.argmin(values)]
        converged = bool(np.linalg.norm(curvature(v) - values.min() * v) <= 10 * tolerance)
    direction = (Zt.T @ (vectors[:, np.argmin(values)] / root)).reshape(-1, 3)
    return Mode(float(values.min()), direction, converged)
