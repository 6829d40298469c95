"""Which rows of K must be negated to make it symmetric, with A's diagonal positive."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...linalg.arrays import Indices, Matrix, Vector, reduce_rows
from ...linalg.structure import SYMMETRY_TOLERANCE, is_symmetric
from ..layout import signed_rows

# An entry this small beside its row's largest may be rounding left by assembly, of either sign.
FAINT = 1e-12


def symmetrising_signs(K: Matrix) -> tuple[Vector | None, Indices]:
    """Return signs that make diag(signs) K symmetric, and the parts that can flip as a whole."""
    size = K.shape[0]
    one_part = np.zeros(size, dtype=np.int8)
    if is_symmetric(K):
        return np.ones(size), one_part
    pairs = sp.coo_array(K.multiply(K.T))
    scale = reduce_rows(np.maximum, K, np.abs(K.data))
    signs, parts = _tied_signs(
        pairs, np.abs(pairs.data) > FAINT**2 * scale[pairs.row] * scale[pairs.col]
    )
    return (signs, parts) if is_symmetric(signed_rows(K, signs)) else (None, one_part)


def mirroring_signs(K: Matrix) -> Vector:
    """For an unsymmetric K, return signs under which the entries of equal size agree, if any do."""
    pairs = sp.coo_array(K.multiply(K.T))
    own = np.ravel(K[pairs.row, pairs.col]) ** 2 if pairs.nnz else pairs.data
    signs, parts = _tied_signs(pairs, np.abs(np.abs(pairs.data) - own) <= SYMMETRY_TOLERANCE * own)
    return signs * orientation(parts, signs * np.sign(K.diagonal()))


def _tied_signs(pairs: sp.coo_array, trusted: Vector) -> tuple[Vector, Indices]:
    """`pairs` holds KᵢⱼKⱼᵢ. Each trusted one ties the signs of its two rows."""
    from scipy.sparse.csgraph import connected_components

    # Vertex i stands for "row i is kept" and size + i for "row i is negated".
    size = pairs.shape[0]
    i, j, opposed = pairs.row[trusted], pairs.col[trusted], pairs.data[trusted] < 0
    ends = np.r_[i, i + size], np.r_[j + size * opposed, j + size * ~opposed]
    ties = sp.csr_matrix((np.ones(2 * len(i)), ends), shape=(2 * size, 2 * size))
    kept, negated = connected_components(ties, directed=False)[1].reshape(2, size)
    return np.where(kept <= negated, 1.0, -1.0), np.minimum(kept, negated)


def orientation(parts: Indices, votes: Vector) -> Vector:
    """Return −1 for the rows of each part whose votes add up to less than zero, and else 1."""
    if not parts.any():
        return np.full(len(parts), -1.0 if votes.sum() < 0 else 1.0)
    return np.where(np.bincount(parts, votes) < 0, -1.0, 1.0)[parts]
