"""Iterative refinement: each correction comes from one cycle of the Krylov method."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..framework.krylov_methods import Diverged
from ..linalg.arrays import Vector
from ..linalg.kernels.pieces import entrywise
from ..result import Reason
from ..systems.null_vectors import largest
from .accurate_solves import without_rounding
from .cycles import Engine
from .iterates import Iterate
from .judge import Judge
from .monitor import NEAR_NOISE, Monitor
from .progress import Progress
from .verdict import EPS, FLOOR, STALLED_FLOOR

MOST_STALLS = 3
# Rows whose scales differ by less than this are iterated on as they are, which saves two passes.
WIDEST_UNSCALED = 1e3
# A cycle that gains less than this in the backward error may have worked only on rounding.
EXPECTED_GAIN = 1e-3
# The gain that counts as progress: after a cycle that reached its target, and after a restart.
CLEAR_GAIN, ANY_GAIN = 0.5, 0.9999
# In ranking iterates, the backward error counts this much beside RES.
BACKWARD_WEIGHT = 1e-6


class Iteration:
    """One right-hand side and one method, in block order."""

    def __init__(self, engine: Engine, judge: Judge, progress: Progress) -> None:
        self._engine, self._judge, self._progress = engine, judge, progress
        self._weights: Vector | None = None

    def run(self, start: Iterate) -> tuple[Reason, Iterate]:
        """Return why the iteration ended, and the iterate to report."""
        if (reason := self._judge.verdict(start)) is not None:
            return reason, start
        if self._judge.rule.stop == "error":  # the paper's stop keeps the paper's norm
            self._equilibrate()
        best, records, stalls, gained_little = start, self._marks(start), 0, not start.is_zero
        while not self._progress.is_spent and stalls < MOST_STALLS:
            try:
                end, reached = self._cycle(start, gained_little)
            except Diverged:
                return Reason.DIVERGED, best
            if end is None:
                return Reason.BREAKDOWN, best
            if (reason := self._judge.verdict(end)) is not None:
                return reason, best if reason is Reason.NOT_FINITE else end
            marks, needed = self._marks(end), _gain_needed(start, reached)
            stalls = 0 if (marks < needed * records).any() else stalls + 1
            best, records = min(end, best, key=rank), np.minimum(records, marks)
            if stalls and (reason := self._judge.verdict(kept := self._stalled(start, end))):
                return reason, kept
            gained_little = (
                end.figures.backward_error > EXPECTED_GAIN * start.figures.backward_error
            )
            if gained_little and end.figures.residual <= NEAR_NOISE * end.figures.noise:
                self._equilibrate()  # RES is out of reach, so the paper's norm has had its turn
            start = end
        return Reason.MAX_ITERATIONS if self._progress.is_spent else Reason.STAGNATED, best

    def _cycle(self, start: Iterate, gained_little: bool) -> tuple[Iterate | None, bool]:
        """Run the Krylov method once. Return its last iterate, and whether it met its target."""
        r, z = start.r, start.z
        if gained_little and start.figures.backward_error > STALLED_FLOOR:
            # Rows that are down to rounding, such as a penalty's, may be hiding all the others.
            rest = self._engine.onto_range(without_rounding(r, start.terms))
            r, z = (rest, self._engine.precondition(rest)) if self._norm(rest) else (r, z)
        monitor = Monitor(self._judge, self._progress, start, self._norm, self._norm(r))
        self._engine.cycle(r, z, self._weights, monitor.step)
        return monitor.last_iterate(), monitor.reached

    def _equilibrate(self) -> None:
        """From now on, minimise the residual of the equilibrated rows."""
        if self._weights is None and self._engine.method.scalable:
            system = self._engine.system
            rows = system.scales()[0]
            heaviest = largest(system, rows.max(initial=0.0))
            lightest = -largest(system, -rows.min(initial=np.inf))
            self._weights = rows if heaviest > WIDEST_UNSCALED * lightest else None

    def _norm(self, r: Vector) -> float:
        return self._engine.system.norm(
            r if self._weights is None else entrywise(np.multiply, self._weights, r)
        )

    def _marks(self, iterate: Iterate) -> Vector:
        """A cycle makes progress if it sets a new record in any of these."""
        figures = iterate.figures
        above_floor = figures.sparse_backward_error > FLOOR  # at the floor, the estimate is noise
        error = max(figures.field_error, EPS) if above_floor else math.inf
        backward_errors = figures.sparse_backward_error, figures.backward_error
        return np.array([self._norm(iterate.r), *backward_errors, error])

    def _stalled(self, start: Iterate, end: Iterate) -> Iterate:
        """Return the better end of a cycle that brought nothing, marked as stalled."""

        def distance_from_floor(iterate: Iterate) -> tuple[bool, float]:
            figures = iterate.figures
            return figures.residual > self._judge.rule.rtol, figures.sparse_backward_error

        kept = min(start, end, key=distance_from_floor)
        kept.figures = replace(kept.figures, stalled=True)
        return kept


def rank(iterate: Iterate) -> float:
    """Less is better: by RES, or by the backward error if a huge row has made RES tiny."""
    return max(iterate.figures.residual, BACKWARD_WEIGHT * iterate.figures.sparse_backward_error)


def _gain_needed(start: Iterate, reached: bool) -> float:
    """A cycle that was only cut short by a restart may gain little, and still be on its way."""
    near_floor = start.figures.sparse_backward_error <= STALLED_FLOOR
    return CLEAR_GAIN if reached or near_floor else ANY_GAIN
