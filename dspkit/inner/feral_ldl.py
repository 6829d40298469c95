"""Supernodal LDLᵀ with pivoting and inertia, by feral-solver. It ships as a wheel."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..errors import NotApplicable, NotDefinite, SetupFailed
from ..framework.inner_matrix import InnerMatrix
from ..framework.inner_solvers import InnerSolver
from ..linalg.arrays import Vector, by_rows, scaled
from ..linalg.fill import as_feral, upper_triangle
from ..linalg.owner import Owner


class Feral(InnerSolver):
    """Multifrontal LDLᵀ by feral-solver, for any symmetric block."""

    name = "feral"
    read_only = True
    kinds = ("definite", "quasidefinite", "general")
    takes_columns = True
    _owner: Owner | None = None  # feral's solver is bound to its thread, and keeps its analysis
    _static: bool

    def factor(self, matrix: InnerMatrix) -> None:
        if not matrix.symmetric:
            raise NotApplicable(
                f"{matrix.name} is not symmetric, as 'feral' needs. Leave --inner out."
            )
        static = (
            matrix.kind != "general"
        )  # only a general one needs pivots delayed, which adds fill
        if self._owner is not None and static != self._static:
            self._owner = None
        self._static, self._scale = static, matrix.levelling[1]
        self._upper = scaled(upper_triangle(matrix.formed), self._scale, self._scale)
        positive, negative = self._factor(matrix.name)
        if matrix.kind == "definite" and positive < matrix.size:
            raise NotDefinite(f"{matrix.name} is not positive definite.")
        if positive + negative < matrix.size:
            raise SetupFailed(f"{matrix.name} is singular.")

    def solve(self, r: Vector) -> Vector:
        assert self._owner is not None
        if not self._owner.alive:
            self._factor("the block")
        r = np.ascontiguousarray(by_rows(self._scale, r))
        return by_rows(self._scale, self._owner.call(lambda solver: solver.solve(r)))

    def _factor(self, name: str) -> tuple[int, int]:
        """Return how many pivots are positive, and how many negative."""
        import feral

        if self._owner is None or not self._owner.alive:
            # AMF orders several times faster than feral's nested dissection. Its own scaling and
            # matching can take many seconds on a matrix that is not equilibrated first.
            settings = {"ordering": "amf", "scaling": "none", "static_pivoting": self._static}
            self._owner = Owner(partial(feral.Solver, **settings))
        upper = self._upper

        def count_pivots(solver: Any) -> tuple[int, int]:
            status, inertia = solver.factor(as_feral(upper))
            return (
                (inertia.n_pos, inertia.n_neg) if status == feral.FactorStatus.SUCCESS else (0, 0)
            )

        try:
            return self._owner.call(count_pivots)
        except feral.FeralError as error:
            raise SetupFailed(f"feral could not factor {name}: {error}.") from None
