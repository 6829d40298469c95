"""Undo a cycle that has chased rounding into a null space.

Rounding leaves even a consistent right-hand side slightly outside a singular K's range. A Krylov
method that is asked to remove that part stalls, and then swells its iterate by a null vector.
"""

from __future__ import annotations

from .judge import Check, Judge
from .verdict import MOST_INFLATION, NEAR_NOISE


class Swelling:
    """It undoes one cycle. Once that has `happened`, later ones must end where they stall."""

    def __init__(self, judge: Judge) -> None:
        self._judge = judge
        self._sound: Check | None = None  # the latest iterate at which the equations held
        self.happened = False

    def note(self, check: Check) -> None:
        figures = check.figures
        holds = figures.residual <= max(self._judge.rule.rtol, NEAR_NOISE * figures.noise)
        if holds and not self._is_swollen(check):
            self._sound = check

    def before(self, end: Check) -> Check | None:
        """Return the iterate to go back to, if a null vector has swollen this one."""
        if self.happened or not self._is_swollen(end):
            return None
        if not end.verified:
            self._judge.verify(end)
        self.happened = end.figures.inflation > MOST_INFLATION
        sound, self._sound = self._sound, None
        return sound if self.happened else None

    def _is_swollen(self, check: Check) -> bool:
        sound = self._sound
        return sound is not None and check.figures.noise > MOST_INFLATION * sound.figures.noise
