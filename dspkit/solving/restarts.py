"""Restart a Krylov method early, where its basis brings it nothing.

A good block preconditioner gains as much in its first steps as in its last. A long basis is then
only memory to fetch from the system and to read in every step.
"""

from __future__ import annotations

from collections.abc import Sequence

# With fewer unknowns, a basis costs too little beside the steps.
SMALLEST_RESTARTED_EARLY = 50_000
# A restart then costs about one step in twenty.
FEWEST_STEPS = 16
# A run of this many steps that gains less is a plateau, which a new cycle would meet again.
RUN, LEAST_GAIN = 4, 3.0
# If the last run gains more than this power of the slowest, the basis is paying its way.
ACCELERATION = 1.5


def is_steady(norms: Sequence[float]) -> bool:
    """Tell whether a long cycle's residual norms have fallen briskly, and at an even rate."""
    if len(norms) < FEWEST_STEPS or not all(norm > 0 for norm in norms):
        return False
    gains = [before / after for before, after in zip(norms, norms[RUN:], strict=False)]
    return min(gains) >= LEAST_GAIN and gains[-1] ** (1 / ACCELERATION) <= min(gains)
