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

MAX_STEPS = 400
# When a subspace is full, it starts again from this many of the lowest Ritz vectors.
MAX_BASIS, RESTART_BASIS = 36, 8
# Gram–Schmidt is repeated if it shrinks a vector's norm below the first fraction. Below the second,
# the vector is dropped as linearly dependent.
REORTHOGONALISE, DEPENDENT = 0.1, 1e-12
# The second Ritz pair only guards against a start that all but misses the lowest mode.
GUARD_TOLERANCE = 1e-2
# Rounding may stall the error. Within this factor of the tolerance it still counts as converged.
STAGNATION_FACTOR = 100


@dataclass(frozen=True)
class Operators:
    """Products, and symmetric positive definite approximations of (H + shift)⁻¹ and of D⁻¹."""

    H: Solve
    F: Solve
    Ft: Solve
    D: Solve
    precondition_H: Solve
    precondition_D: Solve


def lowest_pair(
    operators: Operators,
    starts: Sequence[Vector],
    tolerance: Callable[[float], float],
    shift: float,
) -> tuple[float, Vector, bool]:
    """Return the eigenvalue, its vector, and whether it met `tolerance(eigenvalue)`."""
    spaces, guarding = _Subspaces(operators, starts), True
    for _ in range(MAX_STEPS):
        spaces.restart_if_full()
        if guarding := guarding and len(spaces.X) > 1:
            value, _, error = spaces.expand(1)
            guarding = error > GUARD_TOLERANCE**2 * (abs(value) + shift)
        value, x, error = spaces.expand(0)
        if not guarding and not error > tolerance(value):
            break
    return value, x, bool(error <= STAGNATION_FACTOR * tolerance(value))


class _Subspaces:
    """X's rows are orthonormal, and Y's under D. X S Xᵀ ≈ X H Xᵀ + GᵀG, with G = Y F Xᵀ.

    Long products are taken by einsum, as BLAS's threads would compete with dspkit's own.
    """

    def __init__(self, operators: Operators, starts: Sequence[Vector]) -> None:
        self._operators, Fxs = operators, [operators.F(x) for x in starts]
        self._xs, self._ys = (
            np.empty((MAX_BASIS, len(starts[0]))),
            np.empty((MAX_BASIS, len(Fxs[0]))),
        )
        self.X, self.Y = self._xs[:0], self._ys[:0]
        self.H, self.G = np.empty((0, 0)), np.empty((0, 0))
        for x, r_y in zip(starts, Fxs, strict=True):
            self._add_x(x)
            self._add_y(operators.precondition_D(r_y))

    def expand(self, number: int) -> tuple[float, Vector, float]:
        """Add a Ritz pair's preconditioned residuals to the subspaces. Pair 0 is the lowest.

        Returns its value θ, its vector x, and the error estimate r_yᵀdy + r_xᵀdx. The residuals are
        r_y = Fx − Dy and r_x = Hx + Fᵀy − θx, and dy and dx are the same after preconditioning.
        """
        o = self._operators
        _, x, y = self._ritz(number)
        r_y = o.F(x) - o.D(y)
        self._add_y(dy := o.precondition_D(r_y))
        value, x, y = self._ritz(number)
        r_x = o.H(x) + o.Ft(y) - value * x
        self._add_x(dx := o.precondition_H(r_x))
        return value, x, dot(r_y, dy) + dot(r_x, dx)

    def restart_if_full(self) -> None:
        if max(len(self.X), len(self.Y)) + 2 > MAX_BASIS:
            V = np.linalg.eigh(self.H + self.G.T @ self.G)[1][:, :RESTART_BASIS]
            W, self.G = np.linalg.qr(self.G @ V)
            self.H = V.T @ self.H @ V
            self._xs[: V.shape[1]], self._ys[: W.shape[1]] = V.T @ self.X, W.T @ self.Y
            self.X, self.Y = self._xs[: V.shape[1]], self._ys[: W.shape[1]]

    def _ritz(self, number: int) -> tuple[float, Vector, Vector]:
        values, vectors = np.linalg.eigh(self.H + self.G.T @ self.G)
        c = vectors[:, number]
        return (
            float(values[number]),
            _linear_combination(c, self.X),
            _linear_combination(self.G @ c, self.Y),
        )

    def _add_x(self, x: Vector) -> None:
        if (unit := _orthonormal(x, self.X, lambda v: v)) is not None:
            self._xs[len(self.X)], self.X = unit, self._xs[: len(self.X) + 1]
            column = _inner_products(self.X, self._operators.H(unit))
            self.H = np.vstack([np.column_stack([self.H, column[:-1]]), column])
            self.G = np.column_stack([self.G, _inner_products(self.Y, self._operators.F(unit))])

    def _add_y(self, y: Vector) -> None:
        if (unit := _orthonormal(y, self.Y, self._operators.D)) is not None:
            self._ys[len(self.Y)], self.Y = unit, self._ys[: len(self.Y) + 1]
            self.G = np.vstack([self.G, _inner_products(self.X, self._operators.Ft(unit))])


def _orthonormal(v: Vector, rows: Vector, metric: Solve) -> Vector | None:
    """Return the unit vector that v adds to the rows, or None if it adds nothing."""
    weighted = metric(v)
    first = square = dot(v, weighted)
    for _ in range(3):
        v = v - _linear_combination(_inner_products(rows, weighted), rows)
        weighted = metric(v)
        before, square = square, dot(v, weighted)
        if square > REORTHOGONALISE**2 * before:
            return v / square**0.5 if square > DEPENDENT**2 * first else None
    return None


def _inner_products(rows: Vector, v: Vector) -> Vector:
    return np.einsum("ki,i->k", rows, v)


def _linear_combination(weights: Vector, rows: Vector) -> Vector:
    return np.einsum("k,ki->i", weights, rows)
