"""Linear stability: a state is stable if the reduced Hessian Zᵀ(A + CᵀD⁻¹C)Z is positive definite.

Z's columns span the null space of B: the perturbations that keep |n| = 1 to first order.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dspkit import System
from dspkit.toolkit import InnerSolvers, Matrix, NodalBasis, Solve, Vector, diagonal_matrix

from .davidson import Operators, lowest_pair

LARGEST_DENSE = 60
# The error allowed in an eigenvalue: relative to `scale`, or to the eigenvalue if that is larger.
ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE = 1e-11, 1e-7
ROUNDING = 1e-13


@dataclass(frozen=True)
class Mode:
    """`curvature` is the eigenvalue against the mass matrix, so it hardly depends on the mesh."""

    curvature: float
    direction: Vector  # (free nodes, 3)
    converged: bool


def eigenvalues_exceed(system: System, mass: Vector, curvature: float) -> bool:
    """Try to prove that all eigenvalues exceed `curvature`, by one band Cholesky factorisation.

    It is for 1-D cells, and False proves nothing. With Â = A − curvature · mass, ZᵀÂZ is positive
    definite if Â + γBᵀB is for some γ, and adding CᵀD⁻¹C can only raise the eigenvalues.
    """
    inner, A = InnerSolvers("banded"), system.A - diagonal_matrix(np.repeat(curvature * mass, 3))
    inner("A", A, gram=system.B, weight=float(np.median(np.abs(A.diagonal()))))
    return not inner.indefinite


def softest_mode(system: System, mass: Vector, precondition_D: Solve, scale: float) -> Mode:
    """Return the lowest eigenpair of Zᵀ(A + CᵀD⁻¹C)Z v = λMv, for the lumped mass matrix M.

    `scale` is a typical magnitude of λ, which sets the tolerance and the preconditioner's shift.
    """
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
        precondition_H, shift = _shifted_inverse(H.matrix, root**2, basis, scale)
        operators = Operators(
            H=lambda v: H @ (v / root) / root,
            F=lambda v: F @ (v / root),
            Ft=lambda y: F.T @ y / root,
            D=lambda y: D @ y,
            precondition_H=lambda r: root * precondition_H(root * r),
            precondition_D=precondition_D,
        )
        noise = np.random.default_rng(0).standard_normal((2, len(root)))
        rounding = ROUNDING * float((H.matrix.diagonal() / root**2).max())
        least = max(ABSOLUTE_TOLERANCE * scale, rounding**2 / scale)
        value, v, converged = lowest_pair(
            operators,
            [operators.precondition_H(operators.precondition_H(start)) for start in noise],
            lambda value: max(least, RELATIVE_TOLERANCE * value),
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
