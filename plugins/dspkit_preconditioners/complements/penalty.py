"""Multipliers on a boundary are eliminated first, as a penalty on the field that they constrain.

Their block D becomes a diagonal, and at least a share of C diag(A)⁻¹Cᵀ. That changes K
little, and leaves A + CᵀD⁻¹C sparse.
"""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import Approximation, Matrix, Profile, Vector

from .probed import SMALL
from .sparse import would_be_dense

# A small share holds the constraints best, and does no harm if they fix every unknown that they
# reach. If they reach more, as a mortar does, it would leave modes that no smoother can damp.
SOFTNESS_IF_FIXED, SOFTNESS = 1e-3, 1.0
# Multipliers that reach less than this share of a field lie on its boundary.
BOUNDARY_SHARE = 0.4
EVERYWHERE = 0.98  # a share that no layer of elements along a boundary has


class Penalty(Approximation):
    """A diagonal for a small or zero block that is eliminated first."""

    name = "penalty"
    rank = 70

    def reason(self) -> str | None:
        S = self.S
        if S.terms or S.opposed or not S.ahead or not all(own.is_solid for _, own in S.ahead):
            return None
        if all(is_boundary(S.own, C, other) for C, other in S.ahead):
            return "it constrains only a boundary"
        return None if S.own.is_solid else "it comes first, and its block is singular"

    def setup(self) -> None:
        d = np.maximum(self.S.own.true_diagonal, self._least())
        self.use(self.system.diagonal_matrix(np.where(d > 0, d, 1.0)))

    def _least(self) -> Vector:
        system, couplings = self.system, self.S.ahead
        squares = sum(system.row_squares(C, 1 / block.diagonal) for C, block in couplings)
        reached = sum(system.sum(_reached(self.S.own, C)) for C, _ in couplings)
        return np.asarray((SOFTNESS if reached > self.S.size else SOFTNESS_IF_FIXED) * squares)


def is_boundary(own: Profile, C: Matrix, other: Profile) -> bool:
    """Tell whether a field suits a penalty. C couples it to the field whose block is `other`."""
    system, most = own.system, BOUNDARY_SHARE * C.shape[1]
    if not SMALL < C.shape[0] <= most:
        return False
    reached = _reached(own, C)
    if system.sum(reached) > most or would_be_dense(system, C):
        return False
    # The divergence of a flux of high order also reaches few unknowns, but those lie everywhere.
    beside = np.asarray(system.entrywise(other.M, np.abs) @ reached.astype(float)) > 0
    return system.sum(beside) < EVERYWHERE * C.shape[1] and (
        own.is_mass or not system.sum(np.abs(own.true_diagonal))
    )


def _reached(own: Profile, C: Matrix) -> Vector:
    """Mark the columns of C that have an entry."""
    return np.asarray(own.system.entrywise(C, np.abs).T @ np.ones(len(own.diagonal))) > 0
