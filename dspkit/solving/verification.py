"""Measure an iterate's error, whatever the preconditioner hides.

As in LAPACK's expert drivers, the error is that of one accurate step of refinement, plus a bound
on what that step missed, plus the effect of rounding. Both of those need ‖K⁻¹ diag(g)‖, which a
probe finds.
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np

from ..errors import NotApplicable, SetupFailed
from ..framework.interfaces import BlockSolves
from ..inner.whole import factor_whole
from ..linalg.arrays import Vector
from ..linalg.kernels.plain import largest_ratio
from .auxiliary import Auxiliary
from .cycles import Engine
from .gauge import Gauge, largest
from .probes import Probe, find_null_space, free_constant, rescaled, take_eased_probe, take_probe
from .verdict import EPS, Figures

UNIT_ROUNDOFF = EPS / 2
# Entries of K. Factoring more than this only to judge an answer could take minutes.
LARGEST_TO_FACTOR = 400_000
# What a step of refinement may have missed, as a share of what it found.
MISSED_SHARE = 0.2
# If the probe's terms exceed g by this factor in some row, rounding gets a solve of its own.
OVERSTATED = 10.0
# A vector that P⁻¹K shrinks to less than this share was mostly a null vector.
MOSTLY_NULL, MOST_STRIPPINGS = 1e-2, 8
# An unknown that stays this far above the typical one, in natural units, may be a penalty's.
OUTLYING = 1e2
NOISE_SEED = 10


class Verifier:
    """It keeps what it learns of K, for every iterate and right-hand side.

    It solves by `engine`, with the preconditioner in use. If that fails, it factors K by `inner`.
    """

    def __init__(self, engine: Engine, inner: BlockSolves) -> None:
        self._system, self._engine = engine.system, engine
        self._auxiliary = Auxiliary(engine)
        self._inner, self._tried, self._direct = inner, False, False
        self._probe: Probe | None = None
        self.null_space: str | None = None  # the fields that hold it

    def go_direct(self) -> bool:
        """Use a factorisation of K from now on. Return False if there is none to be had."""
        if self._could_factor():
            self._tried = True
            with contextlib.suppress(SetupFailed, NotApplicable, MemoryError):
                solve, _ = factor_whole(self._system, self._inner)
                self._auxiliary = Auxiliary(replace(self._engine, precondition=solve))
                self._direct = True
        return self._direct

    @property
    def bounds_errors(self) -> bool:
        """Tell whether K is regular enough for a probe to have been solved."""
        return self._probe is not None and self._probe.solved and self.null_space is None

    def change_preconditioner(self) -> None:
        """The engine has a new one, which may solve a probe that the last could not."""
        if not self._direct:
            self._auxiliary = Auxiliary(self._engine)
            self._probe = self._probe if self.bounds_errors or self.null_space else None

    @property
    def probed(self) -> bool:
        return self._probe is not None

    @property
    def unique(self) -> bool | None:
        if self.null_space is not None:
            return False
        return True if self._probe is not None and not self._probe.suspect else None

    def figures(
        self, rough: Figures, gauge: Gauge, u: Vector, r: Vector, z: Vector, guess: Vector | None
    ) -> Figures:
        """Return `rough`, with measured figures in place of those from z = P⁻¹r."""
        probe, inflation = self._probe_for(gauge.eased_terms), 1.0
        if self.null_space is None:
            error, rounding = self._regular_errors(probe, gauge, r, None if self._direct else z)
            eased = gauge.eased_backward_error(r)
        else:
            lean = self._without_null_vector(gauge, u, guess)
            error, rounding, eased = self._singular_errors(gauge, lean, r)
            inflation = largest(self._system, largest_ratio(gauge.terms, lean.eased_terms))
        errors = gauge.relative(error + rounding)
        if not (probe.solved or self.null_space):
            # If even a factorisation cannot solve the probe, rounding leaves no digit.
            errors = np.maximum(errors, max(rough.error, rough.backward_error, float(self._direct)))
        # Without a probe's solution nothing bounds the error. Then only the floor is good enough,
        # or if K is singular, that every equation holds to the tolerance.
        unbounded = eased if self.null_space else 0.0 if probe.solved else math.inf
        allowed = np.maximum(gauge.relative(rounding), UNIT_ROUNDOFF)
        return replace(
            rough,
            error=float(errors[0]),
            field_error=max(float(errors.max()), unbounded),
            eased_backward_error=eased,
            excess=float((gauge.relative(error) / allowed).max()),
            inflation=inflation,
        )

    def _could_factor(self) -> bool:
        return not self._tried and self._system.nnz <= LARGEST_TO_FACTOR

    def _probe_for(self, terms: Vector) -> Probe:
        system, old = self._system, self._probe
        if old is not None and (probe := old if self.null_space else rescaled(system, old, terms)):
            return probe
        if system.nnz > LARGEST_TO_FACTOR and (free := free_constant(system, terms)):
            self._probe, self.null_space = free
            return self._probe
        probe = take_probe(system, self._auxiliary, terms)
        if probe.suspect and (self._auxiliary.nearly_exact or not self._could_factor()):
            self.null_space = find_null_space(system, self._auxiliary, probe)
        if probe.suspect and not (self.null_space or self._direct) and self.go_direct():
            first, probe = probe, take_probe(system, self._auxiliary, terms)
            if probe.suspect:
                self.null_space = find_null_space(system, self._auxiliary, probe)
            probe = first if first.solved and not probe.solved else probe
        if self._direct and not (probe.solved or self.null_space):
            eased = take_eased_probe(system, self._auxiliary, terms)
            probe = probe if eased.suspect else eased
        self._probe = probe
        return probe

    def _regular_errors(
        self, probe: Probe, gauge: Gauge, r: Vector, z: Vector | None
    ) -> tuple[Vector, Vector]:
        """Return the norms of the error that r shows, and of the error that rounding causes."""
        amplification = np.max([gauge.norms(p) for p in probe.samples], axis=0)
        reached = amplification > 0

        def norms_of_solution(rhs: Vector, beside: Vector, z: Vector | None = None) -> Vector:
            def enough(e: Vector) -> float:
                found = MISSED_SHARE * np.maximum(gauge.norms(e), beside)
                return float((found[reached] / amplification[reached]).min(initial=1.0))

            e, left = self._auxiliary.solve(rhs, 1 / probe.terms, enough, z)
            return gauge.norms(e) + left * amplification

        rounding = UNIT_ROUNDOFF * amplification
        if self._system.sum(probe.terms > OVERSTATED * gauge.terms):
            own = norms_of_solution(self._noise(gauge), UNIT_ROUNDOFF * gauge.own_norms)
            rounding = np.minimum(rounding, OVERSTATED * own)
        return norms_of_solution(r, rounding, z), rounding

    def _singular_errors(
        self, gauge: Gauge, lean: Gauge, r: Vector
    ) -> tuple[Vector, Vector, float]:
        """Return the same as distances to a solution, and the eased backward error.

        Only that can tell of a right-hand side outside K's range, so here a row is eased by no
        more than the measured effect of rounding on its unknowns.
        """
        system, weights = self._system, 1 / np.maximum(gauge.terms, lean.eased_terms)
        error, rounding, lean_rounding = (
            self._auxiliary.regular_part(self._auxiliary.precondition(rhs), weights)
            for rhs in (r, self._noise(gauge), self._noise(lean))
        )
        terms = gauge.terms + system.magnitudes(lean_rounding) / UNIT_ROUNDOFF
        least = UNIT_ROUNDOFF * gauge.own_norms
        eased = largest(system, largest_ratio(r, terms))
        return gauge.norms(error), np.maximum(gauge.norms(rounding), least), eased

    def _without_null_vector(self, gauge: Gauge, u: Vector, guess: Vector | None) -> Gauge:
        """P⁻¹K removes a null vector but for rounding, and unlike a solve it never chases that.

        The null vector in a first guess stays, as it is the caller's own choice.
        """
        system, start = self._system, 0.0 if guess is None else guess
        v = u - start
        for _ in range(MOST_STRIPPINGS):
            stripped = self._auxiliary.precondition(system.multiply(v))
            if not self._is_mostly_gone(v, stripped, gauge.of(stripped).level):
                break
            v = stripped
        return gauge.of(start + v)

    def _is_mostly_gone(self, v: Vector, stripped: Vector, level: float) -> bool:
        """A penalty's unknown is huge in natural units, and must not hide what the others lost."""
        norm, columns = self._system.norm, self._system.scales()[1]
        before, after = np.abs(v) / columns, np.abs(stripped) / columns
        others = ~(after > np.maximum(OUTLYING * level, MOSTLY_NULL * before))
        return norm(after * others) < MOSTLY_NULL * norm(before * others)

    def _noise(self, gauge: Gauge) -> Vector:
        return UNIT_ROUNDOFF * gauge.terms * self._system.random_vector(NOISE_SEED)
