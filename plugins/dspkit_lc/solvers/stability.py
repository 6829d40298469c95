"""The softest mode of a state. It is stable if Zᵀ(A + CᵀD⁻¹C)Z is positive definite."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dspkit import System
from dspkit.toolkit import InnerSolvers, Matrix, NodalBasis, Solve, Vector, diagonal_matrix

from .davidson import Operators, lowest_pair

LARGEST_DENSE = 60
# The error allowed in an eigenvalue: a share of the scale, and a share of itself if it is positive.
OF_THE_SCALE, OF_ITSELF = 1e-11, 1e-7
ROUNDING = 1e-13


@dataclass(frozen=True)
class Mode:
    """`curvature` is the eigenvalue against the mass matrix, so it hardly depends on the mesh."""

    curvature: float
    direction: Vector  # (free nodes, 3)
    converged: bool


def is_stiffer_than(system: System, mass: Vector, curvature: float) -> bool:
    """Try to prove it of every mode on a line, by one band Cholesky factorisation.

    CᵀD⁻¹C only adds stiffness, and ZᵀAZ is definite if A + γBᵀB is for some γ.
    """
    inner, A = InnerSolvers("banded"), system.A - diagonal_matrix(np.repeat(curvature * mass, 3))
    inner("A", A, gram=system.B, weight=float(np.median(np.abs(A.diagonal()))))
    return not inner.indefinite


def softest_mode(system: System, mass: Vector, rough_D: Solve, scale: float) -> Mode:
    """`scale` is the size of curvature that counts as large."""
    basis = system.nodal_basis
    assert basis is not None
    root, Zt = np.sqrt(np.repeat(mass, 2)), basis.tangent
    H = system.operator(system.product(Zt, system.A, Zt.T))
    F, D = system.operator(system.product(system.C, Zt.T)), system.operator(system.D)
    if len(root) <= LARGEST_DENSE:
        coupling = F.matrix.toarray()
        S = H.matrix.toarray() + coupling.T @ np.linalg.solve(system.D.toarray(), coupling)
        values, vectors = np.linalg.eigh(S / np.outer(root, root))
        value, v, converged = float(values[0]), vectors[:, 0], True
    else:
        rough_H, shift = _shifted_inverse(H.matrix, root**2, basis, scale)
        operators = Operators(
            H=lambda v: H @ (v / root) / root,
            F=lambda v: F @ (v / root),
            Ft=lambda y: F.T @ y / root,
            D=lambda y: D @ y,
            rough_H=lambda r: root * rough_H(root * r),
            rough_D=rough_D,
        )
        noise = np.random.default_rng(0).standard_normal((2, len(root)))
        rounding = ROUNDING * float((H.matrix.diagonal() / root**2).max())
        least = max(OF_THE_SCALE * scale, rounding**2 / scale)
        value, v, converged = lowest_pair(
            operators,
            [operators.rough_H(operators.rough_H(start)) for start in noise],
            lambda value: max(least, OF_ITSELF * value),
            shift,
        )
    return Mode(value, (Zt.T @ (v / root)).reshape(-1, 3), converged)


def _shifted_inverse(
    H: Matrix, mass: Vector, basis: NodalBasis, shift: float
) -> tuple[Solve, float]:
    """Raise the shift until H + shift · mass is definite, and return both."""
    inner = InnerSolvers()
    for _ in range(20):
        inner.reset()
        shifted = H + diagonal_matrix(shift * mass)
        solve = inner("ZᵀAZ", shifted, nodes=basis.nodes, candidates=basis.candidates, rough=True)
        if not inner.indefinite:
            break
        shift *= 4
    return solve, shift
