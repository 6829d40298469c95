"""The upper factor of K's block LU factorisation, with the fields in any order and any pattern.

    P = [S̃₁  K₁₂  K₁₃]      Sₖ = Kₖₖ − Σⱼ Kₖⱼ S̃ⱼ⁻¹ Kⱼₖ  over the earlier fields j
        [0   S̃₂   K₂₃]
        [0   0    S̃₃ ]

Each S̃ₖ is an `Approximation`, chosen by measuring the blocks.
"""

from __future__ import annotations

from collections.abc import Collection
from functools import reduce
from typing import Any

from dspkit import Parameter, Preconditioner
from dspkit.toolkit import Vector

from .choices import CHOICES, ORDER, WORST, later_choices, numbers_in
from .elimination import Elimination

VISITS = 300  # of each entry of K, in a usual solve


class Schur(Preconditioner):
    """Block triangular, for any form. It chooses its own Schur complements and multigrid."""

    name = "schur"
    read_only = True
    parameters = (*CHOICES, ORDER)
    forms = ("arrow", "tridiagonal", "general")
    distributed = True

    @classmethod
    def parameters_for(cls, keys: Collection[str]) -> list[Parameter]:
        return [*cls.parameters, *later_choices(keys), *([WORST] if WORST.name in keys else [])]

    def setup(self, order: str, worst: float = 0.0, **choices: Any) -> None:
        self.system.expect_visits(VISITS)
        fields = None if order == "auto" else [number - 1 for number in numbers_in(order)]
        self.elimination = Elimination(self.system, self.inner, choices, fields, worst)
        self.K = {
            (i, j): self.system.operator(block)
            for i, row in enumerate(self.elimination.grid.blocks)
            for j, block in enumerate(row)
            if i != j and block is not None
        }

    def apply(self, r: Vector) -> Vector:
        grid, pivots, K = self.elimination.grid, self.elimination.pivots, self.K
        rest, z = grid.split(r), dict[int, Vector]()
        for place, pivot in enumerate(pivots):  # the lower factor, where it is cheap
            below = [
                later.field for later in pivots[place + 1 :] if (later.field, pivot.field) in K
            ]
            if below and pivot.is_cheap and not any(later.partner is pivot for later in pivots):
                y = pivot.solve(rest[pivot.field])
                for j in below:
                    rest[j] = K[j, pivot.field].residual(rest[j], y)

        def left(k: int) -> Vector:
            return reduce(lambda v, j: K[k, j].residual(v, z[j]) if (k, j) in K else v, z, rest[k])

        for pivot in reversed(pivots):
            k, partner = pivot.field, pivot.partner
            if partner is not None:
                y, p = pivot.approximation.solve_pair(left(partner.field), partner.sign * left(k))
                z[partner.field], z[k] = partner.sign * y, p
            elif k not in z:
                z[k] = pivot.solve(left(k))
        return grid.join([z[k] for k in sorted(z)])

    def approximations(self) -> dict[str, dict[str, Any]]:
        return self.elimination.report()
