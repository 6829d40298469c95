"""The null spaces of a singular K as data, and the projections that make its equations regular."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..linalg.arrays import Matrix, Vector, diagonal_matrix, read_only
from ..systems.null_vectors import NullVectors, total
from ..systems.system import System

# Entries. Thousands of empty rows have as many null vectors, which only a sparse array can hold.
LARGEST_DENSE = 50_000_000


class Basis:
    """Null vectors V of one system, orthonormal in its equilibrated variables: VᵀGV = I.

    G is the diagonal matrix of the inverse squares of the system's column scales.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.V = self.defects = self._GV = sp.csc_array((len(system.storage.labels), 0))

    def __len__(self) -> int:
        return self.V.shape[1]

    def add(self, found: NullVectors) -> bool:
        """Take in vectors that are orthogonal to those so far. Tell whether there were any."""
        if not found.vectors.shape[1]:
            return False
        self.V, self.defects = (
            sp.csc_array(sp.hstack(pair))
            for pair in zip((self.V, self.defects), found, strict=True)
        )
        self._GV = sp.csc_array(diagonal_matrix(self.system.scales()[1] ** -2.0) @ self.V)
        return True

    def random_member(self, seed: int) -> Vector:
        return np.asarray(self.V @ np.random.default_rng(seed).standard_normal(len(self)))

    def removed_from(self, u: Vector) -> Vector:
        """Return (I − V VᵀG) u, which has no part in the span of V."""
        return u - self.V @ total(self.system, self._GV.T @ u)

    def annihilating(self, r: Vector) -> Vector:
        """Return (I − G V Vᵀ) r, which Vᵀ annihilates."""
        return r - self._GV @ total(self.system, self.V.T @ r)


@dataclass(frozen=True, eq=False)
class NullSpace:
    """`right` spans the null space of K, and `left` that of Kᵀ, whose vectors are called w.

    Unless it is `complete`, K has more null vectors than were worth storing.
    """

    right: Basis
    left: Basis
    complete: bool = True

    def distance_from_range(self, r: Vector, u: Vector, terms: Vector) -> float:
        """Return by what relative change of K and d the right-hand side would be in K's range.

        That backward error is the largest |wᵀd| / |w|ᵀ`terms`, where `terms` is |K||u| + |d|. It is
        taken from wᵀd = wᵀr + (Kᵀw)ᵀu with r = d − K u, as that needs fewer digits of w. The last
        term is only w's own error, and counts in favour of d.
        """
        system, W = self.right.system, self.left.V
        outside = np.abs(total(system, W.T @ r)) - total(system, self.left.defects.T @ np.abs(u))
        sizes = total(system, abs(W).T @ terms)
        return float((outside / np.where(sizes > 0, sizes, np.inf)).max(initial=0.0))

    @cached_property
    def columns(self) -> Vector | Matrix:
        """V in the caller's order with columns of length 1. All results share it, read-only."""
        system, V = self.right.system, self.right.V
        lengths = np.sqrt(total(system, np.ravel(V.multiply(V).sum(axis=0))))
        order = system.layout.unknowns_out(np.arange(V.shape[0]))
        columns = sp.csr_array(V @ diagonal_matrix(1 / lengths))[order]
        is_small = system.size * len(lengths) <= LARGEST_DENSE
        return read_only(columns.toarray()) if is_small else read_only(columns)
