"""What counts as small beside one iterate, in terms that no choice of units can change."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..linalg.arrays import Vector
from ..linalg.kernels.plain import largest_ratio
from ..systems.system import System

SAMPLES = 1009
# A field that is smaller than this beside the others, in natural units, may be zero at the
# solution. Its error is then measured against this share, and not against itself.
NEGLIGIBLE_FIELD = 1e-3
# Likewise for a row whose terms may all vanish (Arioli, Demmel and Duff, SIMAX 10, 1989).
NEGLIGIBLE_ROW = 1e-4


class Gauge:
    """Each figure is found when first needed, as a large solve can spare few passes over u."""

    def __init__(self, system: System, u: Vector, d: Vector) -> None:
        self._system, self._u, self._d = system, u, d

    def of(self, other: Vector) -> Gauge:
        return Gauge(self._system, other, self._d)

    def norms(self, v: Vector) -> Vector:
        """Return ‖v‖, then each field's norm or, with no known fields, ‖v‖ in natural units."""
        system = self._system
        if system.layout.ambiguity:
            return np.array([system.norm(v), system.norm(v / system.scales()[1])])
        fields = [system.norm(part) for part in system.split(v)]
        return np.array([math.hypot(*fields), *fields])

    @cached_property
    def own_norms(self) -> Vector:
        return self.norms(self._u)

    def relative(self, norms: Vector) -> Vector:
        """Divide an error's `norms` by u's."""
        return norms / np.where(self._sizes > 0, self._sizes, np.maximum(norms, 1e-300))

    @cached_property
    def terms(self) -> Vector:
        """g = |K||u| + |d|. Rounding leaves a residual of about εg."""
        return self._system.magnitudes(self._u) + np.abs(self._d)

    @cached_property
    def eased_terms(self) -> Vector:
        """g, raised in the rows where it is negligible."""
        least = NEGLIGIBLE_ROW * self._level / self._system.scales()[0]
        return np.maximum(self.terms, np.maximum(least, np.finfo(float).tiny))

    def eased_backward_error(self, r: Vector) -> float:
        return largest(self._system, largest_ratio(r, self.eased_terms))

    @cached_property
    def _sizes(self) -> Vector:
        if self._system.layout.ambiguity:
            return self.own_norms
        least = NEGLIGIBLE_FIELD * self._level * self.norms(self._system.scales()[1])
        return np.r_[self.own_norms[0], np.maximum(self.own_norms, least)[1:]]

    @cached_property
    def _level(self) -> float:
        """The typical unknown of the largest field, in natural units.

        It is a median, because a penalty makes its own unknown huge in those units.
        """
        system, medians = self._system, [0.0]
        for u, scale in zip(system.split(self._u), system.split(system.scales()[1]), strict=True):
            every = slice(None, None, len(u) // SAMPLES + 1)
            sample = system.gather(np.abs(u[every]) / scale[every])
            sample = np.sort(sample[sample > 0])
            medians += [float(sample[(len(sample) - 1) // 2])] if len(sample) else []
        return max(medians)


def largest(system: System, value: float) -> float:
    """Return the largest of every process's value."""
    return float(system.gather(np.array([value])).max())
