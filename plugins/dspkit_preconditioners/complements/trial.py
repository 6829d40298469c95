"""Choose among rival approximations of a Schur complement by a few steps of Lanczos with each.

A block's measured properties can mislead: a viscosity that jumps, or a stabilisation, looks like
any other stiffness matrix. The spread of the Ritz values of S̃⁻¹S does not.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from dspkit import NotApplicable, SetupFailed
from dspkit.toolkit import Approximation, ritz_values

# Each step costs about as much as one of the solve. Fewer miss the modes of an inclusion.
STEPS = 6
# An approximation whose Ritz values spread no more than this is kept without hearing its rivals.
GOOD_ENOUGH = 12.0
# A rival must narrow the spread by this factor, as a trial is rough and its steps may cost more.
CLEARLY_BETTER = 1.5


def best_by_trial(
    first: Approximation, rivals: Sequence[Approximation]
) -> tuple[Approximation, str | None]:
    """Return the winner, set up. If that is not `first`, also say why it won."""
    used = first.S.inner.used
    before = dict(used)

    def set_up(approximation: Approximation) -> Approximation:
        """Rivals share the inner solvers of their complement, so only the last set-up holds."""
        used.clear()
        used.update(before)
        fresh = type(approximation)(first.S)
        fresh.setup()
        return fresh

    first.setup()
    if (own := _spread(first)) <= GOOD_ENOUGH:
        return first, None
    winner, least = first, own / CLEARLY_BETTER
    for rival in rivals:
        try:
            spread = _spread(ready := set_up(rival))
        except (NotApplicable, SetupFailed):
            continue
        if spread < least:
            winner, least = rival, spread
            if spread <= GOOD_ENOUGH:
                return ready, _verdict(spread, first, own)
    return set_up(winner), None if winner is first else _verdict(least, first, own)


def _spread(approximation: Approximation) -> float:
    """Return the ratio of the largest Ritz value of S̃⁻¹S to the least."""
    S, system = approximation.S, approximation.system
    steps = ritz_values(
        S.__matmul__, approximation.solve, S.diagonal * S.probe(), lambda x, y: system.sum(x * y)
    )
    *_, values = np.zeros(1), *islice(steps, STEPS)
    return float(values[-1] / values[0]) if values[0] > 0 else math.inf


def _verdict(spread: float, first: Approximation, own: float) -> str:
    return f"a trial put its condition at {spread:.2g}, and that of {first.name} at {own:.2g}"
