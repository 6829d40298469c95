"""A field of a few unknowns, such as the multiplier of a mean value, gets its true complement."""

from __future__ import annotations

import numpy as np

from dspkit import NotApplicable
from dspkit.toolkit import Approximation, Vector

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
        if S.size <= SMALL and len(S.terms) == 1 and not (S.opposed or S.ahead or S.own.is_solid):
            self.partner = term = S.terms[0]
            self._responses = np.array([term.X.solve(term.Bt @ x) for x in X.T])
            images = [S.own.M @ x + term.B @ y for x, y in zip(X.T, self._responses, strict=True)]
        else:
            images = [S @ x for x in X.T]
        inverse = np.linalg.pinv(np.column_stack([gather(units * image) for image in images]))
        S.inner.used[S.name] = "dense"

        def weights(r: Vector) -> Vector:
            return inverse @ gather(units * r)

        self._probes, self._weights = X, weights
        self.solve = lambda r: X @ weights(r)

    def solve_pair(self, f: Vector, g: Vector) -> tuple[Vector, Vector]:
        """Apply both triangular factors, so that the constraints hold even on a floating body."""
        assert self.partner is not None
        y = self.partner.X.solve(f)
        weights = self._weights(self.partner.B @ y - g)
        return y - np.einsum("k,kn->n", weights, self._responses), self._probes @ weights
