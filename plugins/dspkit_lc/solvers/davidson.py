"""The least eigenvalue of S = H + FᵀD⁻¹F, with no solve with D.

    xᵀSx = max over y of xᵀHx + 2yᵀFx − yᵀDy

So x and y each get a subspace, which grows by its preconditioned residual, as in E. R. Davidson,
J. Comput. Phys. 17 (1975). The error in the eigenvalue is quadratic in both residuals.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dspkit.toolkit import Solve, Vector

from .sums import dot

MOST_STEPS = 400
# When a subspace is full, it starts again from this many of the lowest Ritz vectors.
LARGEST, KEPT = 36, 8
# A vector that orthogonalising shrinks below the first share is done again, below the second lost.
SHRUNK, LOST = 0.1, 1e-12
# The second Ritz pair only guards against a start that all but misses the lowest mode.
GUARD_TOLERANCE = 1e-2
# Rounding may hold the error this far above the tolerance for all the steps.
NEAR_ENOUGH = 100


@dataclass(frozen=True)
class Operators:
    """Products, and symmetric positive definite approximations of (H + shift)⁻¹ and of D⁻¹."""

    H: Solve
    F: Solve
    Ft: Solve
    D: Solve
    rough_H: Solve
    rough_D: Solve


def lowest_pair(
    operators: Operators,
    starts: Sequence[Vector],
    tolerance: Callable[[float], float],
    shift: float,
) -> tuple[float, Vector, bool]:
    """Return the eigenvalue, its vector, and whether it met `tolerance(eigenvalue)`."""
    spaces, guarding = _Subspaces(operators, starts), True
    for _ in range(MOST_STEPS):
        spaces.make_room()
        if guarding := guarding and len(spaces.X) > 1:
            value, _, error = spaces.improve(1)
            guarding = error > GUARD_TOLERANCE**2 * (abs(value) + shift)
        value, x, error = spaces.improve(0)
        if not guarding and not error > tolerance(value):
            break
    return value, x, bool(error <= NEAR_ENOUGH * tolerance(value))


class _Subspaces:
    """X's rows are orthonormal, and Y's under D. X S Xᵀ ≈ X H Xᵀ + GᵀG, with G = Y F Xᵀ.

    Long products are taken by einsum, as the threads of BLAS would crowd out the kernels'.
    """

    def __init__(self, operators: Operators, starts: Sequence[Vector]) -> None:
        self._operators, charges = operators, [operators.F(x) for x in starts]
        self._xs, self._ys = (
            np.empty((LARGEST, len(starts[0]))),
            np.empty((LARGEST, len(charges[0]))),
        )
        self.X, self.Y = self._xs[:0], self._ys[:0]
        self.H, self.G = np.empty((0, 0)), np.empty((0, 0))
        for x, charge in zip(starts, charges, strict=True):
            self._add_x(x)
            self._add_y(operators.rough_D(charge))

    def improve(self, number: int) -> tuple[float, Vector, float]:
        """Grow both subspaces for one Ritz pair. Return it, with the error that it had."""
        o = self._operators
        _, x, y = self._ritz(number)
        charge = o.F(x) - o.D(y)
        self._add_y(potential := o.rough_D(charge))
        value, x, y = self._ritz(number)
        torque = o.H(x) + o.Ft(y) - value * x
        self._add_x(turn := o.rough_H(torque))
        return value, x, dot(charge, potential) + dot(torque, turn)

    def make_room(self) -> None:
        if max(len(self.X), len(self.Y)) + 2 > LARGEST:
            V = np.linalg.eigh(self.H + self.G.T @ self.G)[1][:, :KEPT]
            W, self.G = np.linalg.qr(self.G @ V)
            self.H = V.T @ self.H @ V
            self._xs[: V.shape[1]], self._ys[: W.shape[1]] = V.T @ self.X, W.T @ self.Y
            self.X, self.Y = self._xs[: V.shape[1]], self._ys[: W.shape[1]]

    def _ritz(self, number: int) -> tuple[float, Vector, Vector]:
        values, vectors = np.linalg.eigh(self.H + self.G.T @ self.G)
        c = vectors[:, number]
        return float(values[number]), _combined(c, self.X), _combined(self.G @ c, self.Y)

    def _add_x(self, x: Vector) -> None:
        if (unit := _orthonormal(x, self.X, lambda v: v)) is not None:
            self._xs[len(self.X)], self.X = unit, self._xs[: len(self.X) + 1]
            column = _along(self.X, self._operators.H(unit))
            self.H = np.vstack([np.column_stack([self.H, column[:-1]]), column])
            self.G = np.column_stack([self.G, _along(self.Y, self._operators.F(unit))])

    def _add_y(self, y: Vector) -> None:
        if (unit := _orthonormal(y, self.Y, self._operators.D)) is not None:
            self._ys[len(self.Y)], self.Y = unit, self._ys[: len(self.Y) + 1]
            self.G = np.vstack([self.G, _along(self.X, self._operators.Ft(unit))])


def _orthonormal(v: Vector, rows: Vector, metric: Solve) -> Vector | None:
    """Return the unit vector that v adds to the rows, or None if it adds nothing."""
    weighted = metric(v)
    first = square = dot(v, weighted)
    for _ in range(3):
        v = v - _combined(_along(rows, weighted), rows)
        weighted = metric(v)
        before, square = square, dot(v, weighted)
        if square > SHRUNK**2 * before:
            return v / square**0.5 if square > LOST**2 * first else None
    return None


def _along(rows: Vector, v: Vector) -> Vector:
    return np.einsum("ki,i->k", rows, v)


def _combined(weights: Vector, rows: Vector) -> Vector:
    return np.einsum("k,ki->i", weights, rows)
