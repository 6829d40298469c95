"""Eliminate the fields one by one, and choose a stand-in for each Schur complement."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dspkit import InputError, System
from dspkit.toolkit import (
    Approximation,
    BlockSolves,
    Complement,
    Profile,
    Term,
    Vector,
    approximations,
    as_vectors,
)

from .given import Given
from .order import elimination_order

NAMES = "A", "S1", "S2"  # of each field's complement, whatever the order


@dataclass(frozen=True)
class Pivot:
    """One field's complement is about `sign` times its stand-in."""

    field: int
    sign: float
    stand_in: Approximation
    reason: str
    partner: Pivot | None = None  # an earlier one, which is solved together with this

    @property
    def is_cheap(self) -> bool:
        """A diagonal costs nothing to apply twice, and then its field is eliminated exactly."""
        profile = self.stand_in.profile
        return profile is not None and profile.is_mass and profile.is_diagonal

    def solve(self, r: Vector) -> Vector:
        x = self.stand_in.solve(r)
        return x if self.sign > 0 else -x


class Elimination:
    """`choices` maps NAMES to "auto", an approximation's name, a matrix or an operator.

    It also holds the first field's "smooth" fields, or "auto".
    """

    def __init__(
        self,
        system: System,
        inner: BlockSolves,
        choices: Mapping[str, Any],
        order: Sequence[int] | None = None,
    ) -> None:
        self._system, self._inner, self.grid = system, inner, system.field_grid
        blocks = [Profile(system, M) for M in self.grid.diagonal]
        self._signs = [float(np.sign(system.sum(np.sign(own.true_diagonal)))) for own in blocks]
        self._own = [
            Profile(system, -own.M) if sign < 0 else own
            for own, sign in zip(blocks, self._signs, strict=True)
        ]
        self.order = order or elimination_order(self.grid, self._own, self._signs)
        _require_fields(choices, self.order, len(blocks))
        self._smooth = None if isinstance(choices["smooth"], str) else choices["smooth"]
        self.pivots: list[Pivot] = []
        for field in self.order:
            sign, S = self._complement(field)
            stand_in, reason = _stand_in(S, choices[S.name])
            paired = stand_in.partner and stand_in.partner.X
            partner = next((pivot for pivot in self.pivots if pivot.stand_in is paired), None)
            self.pivots.append(Pivot(field, sign, stand_in, reason, partner))

    def report(self) -> dict[str, dict[str, Any]]:
        return {
            NAMES[pivot.field]: {
                "field": pivot.field + 1,
                "size": pivot.stand_in.S.size,
                "approximation": pivot.stand_in.name,
                "reason": pivot.reason,
            }
            for pivot in self.pivots
        }

    def _complement(self, k: int) -> tuple[float, Complement]:
        """Its sign is that of the larger of its own block and what elimination adds.

        A lesser own block of the other sign counts by its size, so that S stays definite.
        """
        system, blocks, own = self._system, self.grid.blocks, self._own[k]
        left = [
            (-pivot.sign, Term(B, Bt, pivot.stand_in))
            for pivot in self.pivots
            if (B := blocks[k][pivot.field]) is not None
            and (Bt := blocks[pivot.field][k]) is not None
        ]
        later = self.order[len(self.pivots) + 1 :]
        ahead = {j: C for j in later if (C := blocks[k][j]) is not None}
        diagonal = self._signs[k] * own.true_diagonal + sum(s * term.squares for s, term in left)
        sign = float(np.sign(system.sum(np.sign(diagonal))))
        sign = sign or -next((self._signs[j] for j in ahead if self._signs[j]), -1.0)
        smooth = None if k or self._smooth is None else self._smooth_fields(own)
        return sign, Complement(
            NAMES[k],
            system,
            self._inner,
            own,
            terms=[term for s, term in left if s == sign],
            opposed=[term for s, term in left if s != sign],
            ahead=[(C, self._own[j]) for j, C in ahead.items()],
            smooth=smooth,
        )

    def _smooth_fields(self, own: Profile) -> Vector:
        fields, rows = np.asarray(self._smooth), len(own.diagonal)
        if self._system.sum(np.array([len(fields) != rows])):
            raise InputError(
                f"smooth has shape {fields.shape}, but needs a column for each smooth field and a "
                f"row for each of the first field's {rows} unknowns."
            )
        return as_vectors(fields, rows, "smooth").reshape(rows, -1)


def _stand_in(S: Complement, choice: Any) -> tuple[Approximation, str]:
    if not isinstance(choice, str):
        given = Given(S, choice)
        given.setup()
        return given, given.reason()
    kinds = approximations()
    for kind in kinds.values() if choice == "auto" else [kinds[choice]]:
        stand_in = kind(S)
        if reason := stand_in.reason() if choice == "auto" else "you chose it":
            stand_in.setup()
            return stand_in, reason
    raise AssertionError("`block` or `sparse` suits every complement")


def _require_fields(choices: Mapping[str, Any], order: Sequence[int], count: int) -> None:
    if len(order) != count:
        raise InputError(f"order names {len(order)} fields, and the system has {count}.")
    for name in NAMES[count:]:
        if not isinstance(choice := choices[name], str) or choice != "auto":
            raise InputError(f"{name} was given, but the system has only {count} field(s).")
