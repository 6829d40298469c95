"""Choose, set up and remember the inner solver of each block."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import NotApplicable, NotDefinite, SetupFailed
from ..framework.inner_matrix import InnerMatrix
from ..framework.interfaces import InnerSolver, Solve
from ..framework.lending import guarded, lend
from ..framework.registry import registry
from ..linalg.arrays import Sparse, all_finite, narrow
from ..linalg.structure import NARROW_BAND, is_elliptic, may_be_narrow
from ..systems.nodal import NodalBasis
from . import cholmod

SMALLEST_FOR_CHOLMOD = 2_000  # below, its import and analysis cost more than they save
SMALLEST_FOR_MULTIGRID = 4_000
# The widest separator is about as wide as the band, and factoring it costs its cube.
WIDEST_FOR_FACTORING = 1_000


class InnerSolvers:
    """Gives a preconditioner its solves: `solve_M = inner("M", A, gram=B, weight=gamma)`.

    It lives as long as its Solver, so a block of the same name reuses its ordering or hierarchy.
    The choice "auto" picks the fastest for each block, and "direct" the fastest factorisation.
    """

    def __init__(self, choice: Any = "auto") -> None:
        self.choice = choice
        self._named = None if choice in ("auto", "direct") else self._create(choice)
        self._solvers: dict[tuple[str, str], InnerSolver] = {}
        self._picked: dict[tuple[str, int], str] = {}
        self.reset()

    def reset(self) -> None:
        """Forget the last set-up's report, but keep what the next can reuse."""
        self.used: dict[str, str] = {}
        self.notes: list[str] = []
        self.indefinite = False
        self.linear = self._named is None or self._named.linear

    def accepts(self, kind: str) -> bool:
        """Tell whether the chosen inner solver takes this kind of matrix."""
        return self._named is None or kind in self._named.kinds

    def __call__(self, name: str, base: Sparse, gram: Sparse | None = None, **hints: Any) -> Solve:
        """Return the solve with base + weight · gramᵀ gram. Hints are InnerMatrix's fields."""
        F = None if gram is None else narrow(sp.csr_array(gram))
        F = F if F is not None and F.nnz and hints.get("weight", 1) else None
        return self.prepare(InnerMatrix(name, narrow(sp.csr_array(base)), F, **hints))

    def prepare(self, matrix: InnerMatrix) -> Solve:
        if matrix.size == 0:
            return np.copy
        if not self.accepts(matrix.kind):
            choice = getattr(self.choice, "name", self.choice)
            raise NotApplicable(
                f"The inner solver '{choice}' needs a positive definite block, and "
                f"{matrix.name} is not one. Leave --inner out."
            )
        if (augmented := matrix.augmented()) is not None:
            return self._bordered(augmented, matrix.size)
        try:
            return self._factor(self._choose(matrix), matrix)
        except NotDefinite as failure:
            solve = self._factor(_sturdy(matrix), replace(matrix, kind="general"))
            self.indefinite = True
            self.notes.append(f"{failure} It was factored by {self.used[matrix.name]} instead.")
            return solve

    def _choose(self, matrix: InnerMatrix) -> str:
        if self._named is not None:
            return self.choice
        key = matrix.name, matrix.size
        # A wide band stays wide from one Newton step to the next, and measuring it is not free.
        if self._picked.get(key, "banded") == "banded":
            self._picked[key] = _fastest(matrix, self.choice == "direct")
        return self._picked[key]

    def _factor(self, choice: str, matrix: InnerMatrix) -> Solve:
        key = matrix.name, choice
        solver = self._solvers.pop(key, None) or self._create(choice)
        solver.factor(lend(matrix, solver))
        self._solvers[key] = solver
        self.used[matrix.name] = solver.describe()
        return guarded(solver.solve, solver)

    def _bordered(self, augmented: InnerMatrix, size: int) -> Solve:
        try:
            solve = self._factor("qdldl", replace(augmented, kind="quasidefinite"))
            _require_stable(solve, augmented)
        except SetupFailed:
            solve = self._factor("superlu", augmented)
        self.used[augmented.name] += ", augmented"
        self.notes.append(f"{augmented.name} would be dense, so it is solved in augmented form.")
        padding = np.zeros(augmented.size - size)
        return lambda r: solve(np.concatenate([r, padding]))[:size]

    @staticmethod
    def _create(choice: Any) -> InnerSolver:
        name, _, option = choice.partition(":") if isinstance(choice, str) else (choice, "", "")
        return registry().find("inner solver", name)(option or None)


def _fastest(matrix: InnerMatrix, direct: bool) -> str:
    if matrix.kind == "quasidefinite":
        return "qdldl"
    if matrix.kind == "general":
        return _sturdy(matrix)
    cycles = not direct and matrix.size >= SMALLEST_FOR_MULTIGRID
    wide = cycles and matrix.rough and not may_be_narrow(matrix.base)
    if not wide and matrix.band[1] <= NARROW_BAND:
        return "banded"
    if cycles and (matrix.rough or matrix.band[1] > WIDEST_FOR_FACTORING):
        nodal = matrix.gram is None or NodalBasis.suits(matrix.gram)
        if nodal and is_elliptic(matrix.base):
            return "multigrid"
    return "cholmod" if matrix.size >= SMALLEST_FOR_CHOLMOD and cholmod.library() else "qdldl"


def _sturdy(matrix: InnerMatrix) -> str:
    return "banded" if matrix.band[1] <= NARROW_BAND else "superlu"


def _require_stable(solve: Solve, matrix: InnerMatrix) -> None:
    """Without pivoting, an indefinite block can factor and still solve badly."""
    r = matrix.multiply(np.random.default_rng(0).standard_normal(matrix.size))
    x = solve(r)
    if not all_finite(x) or np.abs(r - matrix.multiply(x)).max() > 1e-8 * np.abs(r).max():
        raise SetupFailed(f"{matrix.name} needs pivoting.")
