"""Estimate each iterate's error, verify that before a solve ends, and ask for the verdict."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..linalg.arrays import Vector
from ..result import Reason
from .cycles import Engine
from .iterates import Iterate
from .progress import Progress
from .verdict import FLOOR, Rule, verdict
from .verification import Verifier

# Under the paper's stop the error decides nothing, and is verified only up to this size,
LARGEST_VERIFIED_BY_RESIDUAL = 1_000
# or if the preconditioner needed more steps than this, so that P⁻¹r says little of the error,
MOST_TRUSTED_STEPS = 60
# or if the backward error, a lower bound on some unknown's error, exceeds P⁻¹r by this factor.
CONTRADICTION = 1e3


class Judge:
    """For one right-hand side, one preconditioner and one null space."""

    def __init__(
        self, engine: Engine, verifier: Verifier, rule: Rule, d: Vector, progress: Progress
    ) -> None:
        self._engine, self._verifier, self.rule, self._d = engine, verifier, rule, d
        self._progress = progress
        self._calibration = 1.0  # the verified error over the quick estimate, when last seen

    def measure(
        self, u: Vector | None, z: Vector | None = None, after: tuple[Iterate, Vector] | None = None
    ) -> Iterate:
        """Return the iterate u with the quick estimate of its error, which is z = P⁻¹r.

        `after` is the iterate that the cycle began at, and the correction that it found. That shows
        how far P⁻¹r falls short of the true correction, and the estimate allows for as much again.
        """
        system, norms = self._engine.system, self._verifier.norms
        iterate = Iterate(self._engine, norms, self._d, u, z)
        if self.rule.stop == "error" and u is not None:
            corrections = norms(iterate.z)
            errors = self._calibration * iterate.relative(corrections)
        else:  # only the whole matters, which spares finding K's scales
            corrections = np.array([system.norm(iterate.z)])
            errors = corrections / ((u is not None and system.norm(u)) or corrections[0] or 1.0)
        iterate.correction = float(corrections[0])
        error = float(errors[0]) if math.isfinite(iterate.correction) else math.nan
        if u is None and error == 0:  # P⁻¹d = 0 does not make zero the solution
            errors = np.array([error := iterate.figures.residual])
        shortfall = 1.0
        if after is not None and after[0].correction:
            shortfall = max(1.0, system.norm(after[1]) / after[0].correction)
        iterate.figures = replace(
            iterate.figures, error=shortfall * error, field_error=shortfall * float(errors.max())
        )
        return iterate

    def verdict(self, iterate: Iterate) -> Reason | None:
        """Return why the iteration ends at this iterate, or None if it should go on.

        It ends as SINGULAR once a new null space is found, to start again with that projected out.
        """
        reason = verdict(iterate.figures, self.rule)
        if (
            iterate.verified
            or reason is Reason.NOT_FINITE
            or not self._wants_proof(iterate, reason)
        ):
            return reason
        self.examine()
        if self.has_new_null_space:
            return Reason.SINGULAR
        if reason is None and not (iterate.figures.stalled or self._verifier.lacks_basis):
            return None
        self.verify(iterate)
        return verdict(iterate.figures, self.rule)

    def rank(self, iterate: Iterate) -> tuple[float, float]:
        """Less is better: by RES until that is met or is mere rounding, then by backward error."""
        figures = iterate.figures
        settled = figures.residual <= max(self.rule.rtol, figures.noise)
        return 0.0 if settled else figures.residual, figures.sparse_backward_error

    @property
    def has_new_null_space(self) -> bool:
        """Tell whether a null space is known that this attempt does not yet project out."""
        return self._verifier.projection is not self._engine.null_space

    def examine(self) -> None:
        """Probe K and search for its null space. Without verification, only the cheap tests run."""
        if self.rule.verify:
            self._verifier.examine()
        else:
            self._verifier.test_usual_null_vectors()

    def verify(self, iterate: Iterate) -> None:
        """Put the error bound in place of the quick estimate, and correct later ones by as much."""
        if not self.rule.verify:
            return
        quick = iterate.figures.field_error
        iterate.figures, iterate.verified = self._verifier.figures(iterate, self.rule.rtol), True
        if quick > 0 and 0 < iterate.figures.field_error < math.inf:
            self._calibration *= iterate.figures.field_error / quick

    def _wants_proof(self, iterate: Iterate, reason: Reason | None) -> bool:
        """K is examined once the iteration would end, or stalls, or its equations hold.

        If they hold and P⁻¹r is still large, going on might only chase a null vector.
        """
        figures = iterate.figures
        if self.rule.stop == "residual" and reason is Reason.TOLERANCE:
            small = self._engine.system.size <= LARGEST_VERIFIED_BY_RESIDUAL
            doubted = figures.sparse_backward_error > max(CONTRADICTION * figures.error, FLOOR)
            return self.rule.verify and (
                small or doubted or self._progress.steps > MOST_TRUSTED_STEPS
            )
        holds = max(figures.residual, figures.sparse_backward_error) <= self.rule.rtol
        return reason is not None or figures.stalled or holds
