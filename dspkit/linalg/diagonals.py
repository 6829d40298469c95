"""The diagonals that estimators are made of, found without forming any product."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from . import kernels
from .arrays import Matrix, Sparse, Vector


def diagonal_of(M: Matrix) -> Vector:
    return kernels.for_size(M.nnz).diagonal(M)


def positive_diagonal(M: Matrix) -> Vector:
    """Return |diag(M)| with zeros replaced by the mean, so that one can divide by it."""
    diagonal = diagonal_of(M)
    if diagonal.min(initial=1.0) > 0:
        return diagonal
    diagonal = np.abs(diagonal)
    return np.where(diagonal > 0, diagonal, diagonal.mean() or 1.0)


def row_squares(F: Sparse, weights: Vector | None = None) -> Vector:
    """Return the diagonal of F diag(weights) Fᵀ."""
    F = sp.csr_array(F)
    return kernels.for_size(F.nnz).row_squares(F, weights)
