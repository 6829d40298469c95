"""The user's own matrix or LinearOperator, scaled to the complement by a probe."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from dspkit import InputError, NotApplicable
from dspkit.toolkit import Approximation, Complement, Vector, chebyshev_weights

EIGENVALUE_TOLERANCE = 0.05
# Beyond this condition, a polynomial would cost more than a whole step.
WORST_CONDITION = 400.0


class Given(Approximation):
    """An operator may apply the approximation, or its inverse as SciPy's `M=` does."""

    name = "given"

    def __init__(self, S: Complement, value: Any) -> None:
        super().__init__(S)
        self._value, self._reading = value, "you gave this matrix"

    def reason(self) -> str:
        return self._reading

    def setup(self) -> None:
        S, system, value = self.S, self.system, self._value
        if (shape := shape_of(value)) != (S.size, S.size):
            raise InputError(
                f"{S.name} is {' × '.join(map(str, shape))}, but its field has {S.size} "
                "unknowns. `dspkit inspect` shows the fields."
            )
        x = S.probe()
        Sx = S @ x
        if isinstance(value, LinearOperator):
            self.solve = self._from_operator(value, x, Sx)
            return
        M = system.block_like(value, S.own.M, S.name)
        if not (energy := system.sum(x * (M @ x))):
            raise InputError(f"{S.name} is zero, so it cannot approximate a block.")
        self.use((abs(system.sum(x * Sx)) / energy) * M)

    def _from_operator(self, operator: LinearOperator, x: Vector, Sx: Vector) -> Any:
        if self.system.distributed:
            raise NotApplicable(f"{self.S.name} must be a matrix here, not a LinearOperator.")
        root = np.sqrt(self.S.diagonal)

        def apply(v: Vector) -> Vector:
            return np.ravel(operator @ np.array(v)).astype(float)

        direct, inverse = apply(x), apply(Sx)
        if not (np.isfinite(direct).all() and x @ direct and Sx @ inverse):
            raise InputError(f"{self.S.name} returns zero, NaN or infinity for a random vector.")
        if _cosine(root * inverse, root * x) >= _cosine(direct / root, Sx / root):
            self._reading = "you gave this operator, which acts as the inverse"
            self.S.inner.used[self.S.name], scale = "your operator", (x @ Sx) / (Sx @ inverse)
            return lambda r: scale * apply(r)
        self._reading = "you gave this operator, which acts as the matrix"
        scale = (x @ Sx) / (x @ direct)
        return self._polynomial(lambda v: scale * apply(v / root) / root, root)

    def _polynomial(self, equilibrated: Any, root: Vector) -> Any:
        M = LinearOperator((len(root),) * 2, lambda v: equilibrated(np.ravel(v)), dtype=float)
        if len(root) < 3:
            low, high = np.linalg.eigvalsh(M @ np.eye(len(root)))[[0, -1]]
        else:
            start = self.system.random_signs(len(root))
            low, high = eigsh(M, 2, which="BE", v0=start, tol=EIGENVALUE_TOLERANCE)[0]
        if not 0 < high < WORST_CONDITION * low:
            raise NotApplicable(
                f"{self.S.name} is too ill-conditioned to invert by products alone. "
                "Give a matrix, or an operator that applies the inverse."
            )
        weights = chebyshev_weights(low, (1 + EIGENVALUE_TOLERANCE) * high)
        self.S.inner.used[self.S.name] = f"chebyshev of degree {len(weights)}"

        def solve(r: Vector) -> Vector:
            r = r / root
            y = weights[0] * r
            for weight in weights[1:]:
                y += weight * (r - equilibrated(y))
            return y / root

        return solve


def shape_of(value: Any) -> tuple[int, ...]:
    """A PETSc matrix has a size in place of a shape."""
    return tuple(value.getSize() if hasattr(value, "getSize") else getattr(value, "shape", ()))


def _cosine(u: Vector, v: Vector) -> float:
    return float(abs(u @ v) / np.linalg.norm(u) / np.linalg.norm(v))
