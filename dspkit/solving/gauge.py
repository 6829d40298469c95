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
        self._may_hide_fields = bool(system.layout.ambiguity) or not all(system.blocks)

    def of(self, other: Vector) -> Gauge:
        return Gauge(self._system, other, self._d)

    def norms(self, v: Vector) -> Vector:
        """Return ‖v‖ and each block's norm. If one may hide a field, ‖v‖ in natural units too."""
        system = self._system
        blocks = [system.norm(part) for part in system.split(v)]
        natural = [system.norm(v / system.scales()[1])] if self._may_hide_fields else []
        return np.array([math.hypot(*blocks), *blocks, *natural])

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
        least = NEGLIGIBLE_ROW * self.level / self._system.scales()[0]
        return np.maximum(self.terms, np.maximum(least, np.finfo(float).tiny))

    def eased_backward_error(self, r: Vector) -> float:
        return largest(self._system, largest_ratio(r, self.eased_terms))

    @cached_property
    def _sizes(self) -> Vector:
        system, sizes = self._system, self.own_norms.copy()
        units = [system.norm(part) for part in system.split(system.scales()[1])]
        sizes[1:4] = np.maximum(sizes[1:4], NEGLIGIBLE_FIELD * self.level * np.array(units))
        return sizes

    @cached_property
    def level(self) -> float:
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
