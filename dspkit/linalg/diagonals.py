"""The diagonals that estimators are made of, found without forming any product."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from .arrays import Matrix, Sparse, Vector
from .kernels.pieces import add_changed, checked_vector, over_pieces


def positive_diagonal(M: Matrix) -> Vector:
    """Return |diag(M)| with zeros replaced by the mean, so that one can divide by it."""
    diagonal = M.diagonal()
    if diagonal.min(initial=1.0) > 0:
        return diagonal
    diagonal = np.abs(diagonal)
    return np.where(diagonal > 0, diagonal, diagonal.mean() or 1.0)


def row_squares(F: Sparse, weights: Vector | None = None) -> Vector:
    """Return the diagonal of F diag(weights) Fᵀ."""
    M = sp.csr_array(F)
    x = np.ones(M.shape[1]) if weights is None else checked_vector(weights, M.shape[1])
    out = np.zeros(M.shape[0])
    over_pieces(lambda rows: add_changed(M, np.square, rows, x, out[rows]), len(out), M.nnz)
    return out
