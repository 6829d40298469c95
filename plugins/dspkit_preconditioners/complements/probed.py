"""A field of a few unknowns, such as the multiplier of a mean value, gets its true complement."""

from __future__ import annotations

import numpy as np

from dspkit import NotApplicable
from dspkit.toolkit import Approximation

# Each unknown costs one solve with the earlier fields, as a step does.
SMALL, LARGEST = 20, 2_000


class Probed(Approximation):
    """The complement itself, from as many probes as it has unknowns."""

    name = "probed"
    rank = 80

    def reason(self) -> str | None:
        return "it is small" if self.S.size <= SMALL and (self.S.terms or self.S.opposed) else None

    def setup(self) -> None:
        S, gather = self.S, self.system.gather
        if S.size > LARGEST:
            raise NotApplicable(f"{S.name} has {S.size} unknowns, which is too many to probe.")
        units = S.diagonal**-0.5
        X = np.column_stack(
            [units * self.system.random_vector(seed)[: len(units)] for seed in range(S.size)]
        )
        inverse = np.linalg.pinv(np.column_stack([gather(units * (S @ x)) for x in X.T]))
        S.inner.used[S.name] = "dense"
        self.solve = lambda r: X @ (inverse @ gather(units * r))
