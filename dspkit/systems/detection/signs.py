"""Which rows of K must be negated to make it symmetric, with A's diagonal positive."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...linalg.arrays import Indices, Matrix, Vector, reduce_rows
from ...linalg.structure import SYMMETRY_TOLERANCE, asymmetry
from ..layout import signed_rows

# An entry this small beside its row's largest may be rounding left by assembly, of either sign.
FAINT = 1e-12


def symmetrising_signs(K: Matrix) -> tuple[Vector | None, Indices]:
    """Return signs that make diag(signs) K symmetric, and the parts that can flip as a whole."""
    size = K.shape[0]
    one_part = np.zeros(size, dtype=np.intp)
    if asymmetry(K) <= SYMMETRY_TOLERANCE:
        return np.ones(size), one_part
    from scipy.sparse.csgraph import connected_components

    # Vertex i stands for "row i is kept" and size + i for "row i is negated". A pair of
    # mirrored entries ties the choices of its two rows.
    pairs = sp.coo_array(K.multiply(K.T))
    scale = reduce_rows(np.maximum, K, np.abs(K.data))
    clear = np.abs(pairs.data) > FAINT**2 * scale[pairs.row] * scale[pairs.col]
    i, j, opposed = pairs.row[clear], pairs.col[clear], pairs.data[clear] < 0
    ends = np.r_[i, i + size], np.r_[j + size * opposed, j + size * ~opposed]
    ties = sp.csr_matrix((np.ones(2 * len(i)), ends), shape=(2 * size, 2 * size))
    kept, negated = connected_components(ties, directed=False)[1].reshape(2, size)
    signs = np.where(kept <= negated, 1.0, -1.0)
    if asymmetry(signed_rows(K, signs)) > SYMMETRY_TOLERANCE:
        return None, one_part
    return signs, np.minimum(kept, negated)


def orientation(parts: Indices, votes: Vector) -> Vector:
    """Return −1 for the rows of each part whose votes add up to less than zero, and else 1."""
    return np.where(np.bincount(parts, votes) < 0, -1.0, 1.0)[parts]
