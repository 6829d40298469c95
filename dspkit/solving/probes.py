"""Learn how much K⁻¹ amplifies, and whether it exists, from solves with random right-hand sides.

After C. S. Kenney and A. J. Laub, Small-sample statistical condition estimates, SISC 15 (1994).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..linalg.arrays import Vector
from ..linalg.kernels.plain import largest_ratio
from ..systems.null_vectors import home_of_null_vector, is_annihilated
from ..systems.system import System
from .auxiliary import Auxiliary
from .gauge import largest
from .verdict import EPS

# A random right-hand side has about 1 in every direction. What a solve leaves of it is also about
# the chance that it misses a null vector.
PROBE_RESIDUAL = 1e-3
# A sample can all but miss one direction. So a system this small, on which they cost nothing, gets
# this many
SAMPLES, LARGEST_SAMPLED_AGAIN = 3, 2_000
# where K⁻¹ amplifies more than this,
AMPLIFICATION_OF_NOTE = 1e5
# and otherwise two, unless the first has left less than this.
CONCLUSIVE_RESIDUAL = PROBE_RESIDUAL**2
# Once rounding in K p reaches this, p may be a null vector.
SUSPECT = 1e-3
CLEAR_OF_ROUNDING = 100 * EPS / SUSPECT
# A probe serves other iterates while their g differs from its own by no more than this.
REUSABLE_SPREAD = 4.0
NULL_VECTOR_ROUNDS = 5
# The share of a random vector that is added to p, in case a failed solve has left p zero.
SEASONING = 1e-8


@dataclass(frozen=True)
class Probe:
    """Each sample is p = K⁻¹(terms · ξ) for a normal ξ, or if not `solved` the best p found."""

    terms: Vector
    samples: list[Vector]
    solved: bool
    suspect: bool


def take_probe(system: System, auxiliary: Auxiliary, terms: Vector) -> Probe:
    samples: list[Vector] = []
    amplification = 0.0
    for seed in range(SAMPLES if system.size <= LARGEST_SAMPLED_AGAIN else 1):
        p, left = auxiliary.solve(
            terms * system.random_vector(seed), 1 / terms, lambda _: PROBE_RESIDUAL
        )
        samples.append(p)
        solved = left <= PROBE_RESIDUAL
        amplification = max(
            amplification, largest(system, largest_ratio(system.magnitudes(p), terms))
        )
        conclusive = seed > 0 or left <= CONCLUSIVE_RESIDUAL
        if not solved or (conclusive and amplification <= AMPLIFICATION_OF_NOTE):
            break
    return Probe(terms, samples, solved, not (solved and EPS * amplification <= SUSPECT))


def take_eased_probe(system: System, auxiliary: Auxiliary, terms: Vector) -> Probe:
    """Probe with larger terms in the rows where rounding in K p would swamp these.

    That can happen on a regular K, once the terms span all of double precision.
    """
    p = auxiliary.precondition(terms * system.random_vector(0))
    return take_probe(system, auxiliary, terms + CLEAR_OF_ROUNDING * system.magnitudes(p))


def rescaled(system: System, probe: Probe, terms: Vector) -> Probe | None:
    """Return the probe for these terms, if they are about a multiple of its own."""
    root = system.size**0.5
    up, down = system.norm(terms / probe.terms) / root, system.norm(probe.terms / terms) / root
    if not up * down <= REUSABLE_SPREAD:
        return None
    factor = up**0.5 / down**0.5
    return replace(probe, terms=factor * probe.terms, samples=[factor * p for p in probe.samples])


def free_constant(system: System, terms: Vector) -> tuple[Probe, str] | None:
    """Try the usual null vector, which spares a failing probe: a constant in the multipliers."""
    sizes = [len(part) for part in system.split(terms)]
    for block in 1, 2:
        v = np.repeat(np.arange(3) == block, sizes).astype(float)
        if system.blocks[block] and (home := home_of_null_vector(system, v)):
            return Probe(terms, [v], solved=False, suspect=True), home
    return None


def find_null_space(system: System, auxiliary: Auxiliary, probe: Probe) -> str | None:
    """Strip a sample of its regular part. If a null vector is left, name its fields."""
    rows, columns = system.scales()
    v = max(probe.samples, key=lambda p: system.norm(p / columns))
    v = v / (system.norm(v / columns) or 1.0) + SEASONING * columns * system.random_vector(SAMPLES)
    for _ in range(NULL_VECTOR_ROUNDS):
        v = v - auxiliary.regular_part(v, rows)
        v = v / (system.norm(v / columns) or 1.0)
        if is_annihilated(system, v):
            return home_of_null_vector(system, v)
    return None
