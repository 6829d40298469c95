"""The nested Schur complements S₁ = D + BA⁻¹Bᵀ and S₂ = E + CS₁⁻¹Cᵀ, never formed densely.

Exactly, each is inverted through the leading blocks of K. With diagonals in place of A and S₁,
they are sparse.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dspkit import Parameter, System
from dspkit.toolkit import BlockSolves, Matrix, Vector, diagonal_matrix, one_of

from .form import Fields, Tridiagonal

Solve = Callable[[Vector], Vector]


class Nested(Tridiagonal):
    """Gives `solve_A`, `solve_S1` and `solve_S2`. `sign` is −1 where S₂ is negative definite."""

    parameters = (
        Parameter(
            "schur",
            "exact, or diagonal for diag(A) and diag(S₁)",
            "exact",
            one_of("exact", "diagonal"),
        ),
    )

    def setup(self, schur: str) -> None:
        fields, inner = self.fields, self.inner
        self.exact = schur == "exact" and inner.accepts("general")
        if schur == "exact" and not self.exact:
            inner.notes.append(
                "The inner solver takes only definite blocks, so schur=diagonal was used."
            )
        self.weights = diagonal_weights(self.system, fields)
        first, second = (diagonal_matrix(weight**0.5) for weight in self.weights)
        self.solve_A = inner("A", self.A, kind=fields.A_kind)
        if self.exact:
            self.solve_S1 = _last_field(inner, "[A Bᵀ; B −D]", fields, 1)
            self.solve_S2 = _last_field(inner, "K", fields, 2)
            probe = np.random.default_rng(0).standard_normal(self.E.shape[0])
            self.sign = -1.0 if probe @ self.solve_S2(probe) < 0 else 1.0
            return
        self.sign = (
            -1.0
            if (self.E.diagonal() + self.system.row_squares(self.C, self.weights[1])).sum() < 0
            else 1.0
        )
        self.solve_S1 = inner("S₁", self.D, gram=first @ self.B.T)
        positive = inner("S₂", self.sign * self.E, gram=second @ self.C.T, weight=self.sign)
        self.solve_S2 = lambda r: self.sign * positive(r)

    def dense_complements(self) -> tuple[Vector, Vector]:
        """What the two solves invert, for checks on small systems."""
        A, B, Bt, C, Ct, D, E = (
            M.toarray() for M in (self.A, self.B, self.Bt, self.C, self.Ct, self.D, self.E)
        )
        if not self.exact:
            return D + B * self.weights[0] @ B.T, E + C * self.weights[1] @ C.T
        S1 = D + B @ np.linalg.solve(A, Bt)
        return S1, E + C @ np.linalg.solve(S1, Ct)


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
