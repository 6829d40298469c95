"""The nested Schur complements S₁ = D + BA⁻¹Bᵀ and S₂ = E + CS₁⁻¹Cᵀ, never formed densely.

Exactly, each is inverted through the leading blocks of K. Otherwise they take the
approximations of `schur`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from dspkit import InputError, Parameter, System
from dspkit.toolkit import BlockSolves, Matrix, Solve, Vector, diagonal_matrix, one_of

from ..complements.choices import CHOICES
from ..complements.elimination import Elimination
from .form import Fields, Tridiagonal

# The exact S₂ takes a factorisation of K itself, which is only of use for study.
LARGEST_EXACT = 8_000


class Nested(Tridiagonal):
    """Gives `solve_A`, `solve_S1` and `solve_S2`. `sign` is −1 where S₂ is negative definite."""

    parameters = (
        Parameter(
            "schur",
            f"exact, approximate, or auto: exact up to size {LARGEST_EXACT}, or if --inner factors",
            "auto",
            one_of("auto", "exact", "approximate"),
        ),
        *CHOICES,
    )
    elimination: Elimination | None = None

    def setup(self, schur: str, **choices: Any) -> None:
        fields, inner = self.fields, self.inner
        chosen = [
            k for k, value in choices.items() if not isinstance(value, str) or value != "auto"
        ]
        if schur == "exact" and chosen:
            raise InputError(f"{chosen[0]} chooses an approximation, so schur cannot be exact.")
        if schur == "auto" and not chosen and inner.accepts("general"):
            small = self.system.size <= LARGEST_EXACT
            schur = "exact" if small or inner.choice != "auto" else "approximate"
        if schur != "exact":
            self._approximate(choices)
            return
        self.solve_A = inner("A", self.A, kind=fields.A_kind)
        self.solve_S1 = _last_field(inner, "[A Bᵀ; B −D]", fields, 1)
        self.solve_S2 = _last_field(inner, "K", fields, 2)
        probe = np.random.default_rng(0).standard_normal(self.E.shape[0])
        self.sign = -1.0 if probe @ self.solve_S2(probe) < 0 else 1.0

    def approximations(self) -> dict[str, dict[str, Any]]:
        return self.elimination.report() if self.elimination else {}

    def matrix(self) -> Matrix | None:
        return None if self.elimination else super().matrix()

    def dense_complements(self) -> tuple[Vector, Vector]:
        """What the exact solves invert, for checks on small systems."""
        A, B, Bt, C, Ct, D, E = (
            M.toarray() for M in (self.A, self.B, self.Bt, self.C, self.Ct, self.D, self.E)
        )
        S1 = D + B @ np.linalg.solve(A, Bt)
        return S1, E + C @ np.linalg.solve(S1, Ct)

    def _approximate(self, choices: dict[str, Any]) -> None:
        order = range(len(self.system.fields))
        self.elimination = Elimination(self.system, self.inner, choices, order)
        first, second, *third = self.elimination.pivots
        self.sign = sign = first.sign * third[0].sign if third else 1.0
        positive = third[0].approximation.solve if third else np.copy
        self.solve_A, self.solve_S1 = first.approximation.solve, second.approximation.solve
        self.solve_S2 = lambda r: sign * positive(r)


def diagonal_weights(system: System, fields: Fields) -> tuple[Vector, Vector]:
    """Return the reciprocals of diag(A), and of the diagonal of D + B diag(A)⁻¹Bᵀ."""
    first = 1 / system.positive_diagonal(fields.A)
    S1 = fields.D.diagonal() + system.row_squares(fields.B, first)
    return first, 1 / system.positive_diagonal(diagonal_matrix(S1))


def _last_field(inner: BlockSolves, name: str, fields: Fields, field: int) -> Solve:
    """The last block of the leading matrix's inverse is −S₁⁻¹, or S₂⁻¹."""
    span = fields.spans[field]
    if span.start == span.stop:
        return np.copy
    leading: Matrix = fields.K[: span.stop][:, : span.stop]
    solve, zeros = inner(name, leading, kind="general"), np.zeros(span.start)
    return lambda r: (-1) ** field * solve(np.concatenate([zeros, r]))[span]
