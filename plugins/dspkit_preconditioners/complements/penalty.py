"""Multipliers on a boundary are eliminated first, as a penalty on the field that they constrain.

Their block D becomes a diagonal, and at least a small share of C diag(A)⁻¹Cᵀ. That changes K
little, and leaves A + CᵀD⁻¹C sparse.
"""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import Approximation, Matrix, Profile, Vector

from .probed import SMALL
from .sparse import would_be_dense

# A smaller share holds the constraint better, but makes the penalised block harder to smooth.
SOFTNESS = 1e-3
# Multipliers that reach less than this share of a field lie on its boundary.
BOUNDARY_SHARE = 0.4


class Penalty(Approximation):
    """A diagonal for a small or zero block that is eliminated first."""

    name = "penalty"
    rank = 70

    def reason(self) -> str | None:
        S = self.S
        if S.terms or S.opposed or not S.ahead or not all(own.is_solid for _, own in S.ahead):
            return None
        if all(is_boundary(S.own, C) for C, _ in S.ahead):
            return "it constrains only a boundary"
        return None if S.own.is_solid else "it comes first, and its block is singular"

    def setup(self) -> None:
        d = np.maximum(self.S.own.true_diagonal, self._least())
        self.use(self.system.diagonal_matrix(np.where(d > 0, d, 1.0)))

    def _least(self) -> Vector:
        squares = (self.system.row_squares(C, 1 / block.diagonal) for C, block in self.S.ahead)
        return SOFTNESS * sum(squares, np.zeros(len(self.S.own.diagonal)))


def is_boundary(own: Profile, C: Matrix) -> bool:
    """Tell whether a field with this block, and this coupling to another, suits a penalty."""
    system, most = own.system, BOUNDARY_SHARE * C.shape[1]
    if not SMALL < C.shape[0] <= most:
        return False
    reached = np.asarray(system.entrywise(C, np.abs).T @ np.ones(len(own.diagonal)))
    if system.sum(reached > 0) > most or would_be_dense(system, C):
        return False
    return own.is_mass or not system.sum(np.abs(own.true_diagonal))
