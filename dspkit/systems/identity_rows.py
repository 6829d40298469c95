"""Boundary conditions that replace a row of K by one of the identity, and leave its column."""

from __future__ import annotations

import numpy as np

from ..linalg.arrays import Indices, Matrix, row_of_entries


def pinned_unknowns(K: Matrix) -> Indices | None:
    """Return each i for which Kᵢᵢ is the only entry of row i, but not of column i."""
    short = np.flatnonzero(np.diff(K.indptr) == 1)
    alone = short[K.indices[K.indptr[short]] == short]
    pinned = alone[np.bincount(K.indices)[alone] > 1] if len(alone) else alone
    return pinned if len(pinned) else None


def without_columns(K: Matrix, pinned: Indices | None) -> Matrix:
    """Return K with nothing but the diagonal entry in these columns."""
    if pinned is None:
        return K
    marked = np.zeros(K.shape[0], dtype=bool)
    marked[pinned] = True
    K = K.copy()
    K.data[marked[K.indices] & (K.indices != row_of_entries(K))] = 0
    K.eliminate_zeros()
    return K
