"""The smoother of monolithic multigrid, for K = [[F, Bt], [B, −Z]].

With G a symmetric Gauss–Seidel sweep on the upwinded F, one step on the residual (f, g) is

    u = G f,      p = (B u − g) / (ρ s),      u ← u − G Bt p.

Here s is the diagonal of B diag(F)⁻¹Bt + Z, and ρ the largest eigenvalue of s⁻¹(B G Bt + Z). This
is the block factorisation smoother of Bank, Welfert and Yserentant, Numer. Math. 56 (1990). Without
multipliers it is the sweep alone.
"""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..framework.inner_solvers import Solve
from ..linalg import kernels
from ..linalg.arrays import Indices, Matrix, Vector, as_rows, narrow, row_range
from ..linalg.components import within_components
from ..linalg.kernels.pieces import dot
from ..linalg.operators import Operator
from .hierarchy import LevelMatrix
from .upwinding import upwinded

STEPS = 2  # before the coarse correction, and after it
POWER_STEPS = 8  # for ρ
# From the eigenvector of an earlier matrix, these are enough.
POWER_STEPS_AGAIN = 2
# G diverges if G F has an eigenvalue above 2. So few steps of the power method then show this much.
TRIAL_STEPS, MOST_OVERSHOOT = 4, 1.4


class BlockSmoother:
    """The multipliers are the level's last unknowns. `components` labels the others.

    `dominant` is the power method's last vector, which starts the next matrix's estimate of ρ.
    """

    def __init__(self, level: LevelMatrix, components: Indices, dominant: Vector | None) -> None:
        K: Any = level.M
        n = len(components)
        self._K, self._n = level.operator, n
        above, below = row_range(K, 0, n), row_range(K, n, K.shape[0])
        C = within_components(above, components)
        U, self.diagonal, self.H = upwinded(C)
        self._sweep = _symmetric_sweep(U, self.diagonal)
        self.B, self.Bt, self.Z = _columns(below, 0, n), _columns(above, n), -_columns(below, n)
        self._B, self._Bt = Operator(self.B), Operator(self.Bt)
        self._components = components
        self._coupled = C.nnz + self.Bt.nnz < above.nnz and self._overshoots()
        if self._coupled:
            self._sweep = _symmetric_sweep(U + (_columns(above, 0, n) - C), self.diagonal)
        self.s = self.B.multiply(self.Bt.T) @ (1 / self.diagonal) + self.Z.diagonal()
        inverse = 1 / np.where(self.s != 0, self.s, np.inf)
        radius, self.dominant = self._largest_eigenvalue(inverse, dominant)
        self._damping = inverse / radius

    def forward(self, r: Vector) -> tuple[Vector, Vector]:
        x = self._improved(r, self._step(r), STEPS - 1)
        return x, self._K.residual(r, x)

    def backward(self, r: Vector, x: Vector) -> Vector:
        return self._improved(r, x, STEPS)

    def transposed(self) -> BlockSmoother:
        """Return the smoother of Kᵀ whose step is the transpose of this one's."""
        above: Any = row_range(self._K.matrix, 0, self._n).astype(np.float64)
        C = within_components(above, self._components)
        U = upwinded(C)[0]
        U = U + (_columns(above, 0, self._n) - C) if self._coupled else U
        twin = copy.copy(self)
        twin._K, twin._B, twin._Bt = self._K.T, self._Bt.T, self._B.T
        twin._sweep = _symmetric_sweep(as_rows(U.T), self.diagonal)
        return twin

    def _improved(self, r: Vector, x: Vector, steps: int) -> Vector:
        for _ in range(steps):
            x += self._step(self._K.residual(r, x))
        return x

    def _step(self, r: Vector) -> Vector:
        u = self._sweep(r[: self._n])
        if not len(self.s):
            return u
        p = -self._damping * self._B.residual(r[self._n :], u)
        u -= self._sweep(self._Bt @ p)
        return np.concatenate([u, p])

    def _overshoots(self) -> bool:
        """Tell whether G needs the entries between components, as under a grad–div term."""
        n, root = self._n, np.sqrt(self.diagonal)
        x = np.zeros(self._K.matrix.shape[0])
        v = np.random.default_rng(0).standard_normal(n)
        for _ in range(TRIAL_STEPS):
            x[:n] = v / root / dot(v, v) ** 0.5
            v = root * self._sweep((self._K @ x)[:n])
        return dot(v, v) ** 0.5 > MOST_OVERSHOOT

    def _largest_eigenvalue(self, inverse: Vector, v: Vector | None) -> tuple[float, Vector]:
        """The power method, in the variables that equilibrate s."""
        units, radius = np.sqrt(np.abs(inverse)), 1.0
        steps = POWER_STEPS if v is None else POWER_STEPS_AGAIN
        v = np.random.default_rng(0).standard_normal(len(units)) if v is None else v
        for _ in range(steps if units.any() else 0):
            p = units * v / dot(v, v) ** 0.5
            v = np.sign(inverse) * units * (self._B @ self._sweep(self._Bt @ p) + self.Z @ p)
            radius = dot(v, v) ** 0.5
        return radius, v


def _symmetric_sweep(U: Matrix, diagonal: Vector) -> Solve:
    sweep: Solve = kernels.for_size(U.nnz).sweeps(U, diagonal).symmetric
    return sweep


def _columns(rows: Matrix, start: int, stop: int | None = None) -> Matrix:
    return narrow(sp.csr_array(rows[:, start:stop]))
