"""Band Cholesky by LAPACK."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack

from ..arrays import Matrix, Vector, row_of_entries
from .pieces import over_pieces
from .threads import set_up_together

# Up to this half bandwidth, a pass for each diagonal is faster than placing each entry.
WIDEST_BY_DIAGONALS = 8


def band_cholesky(
    base: Matrix, F: Matrix | None, weight: float, width: int
) -> Callable[[Vector], Vector] | None:
    """Factor base + weight FᵀF and return its solve, or None if it is not positive definite."""
    band = _band(base, width)
    if F is not None:
        _add_gram(band, F, weight)
    if width == 0:
        return (lambda r: r / band[:, 0]) if (band > 0).all() else None
    if width == 1:
        d, e, info = lapack.dpttrf(band[:, 0], band[:-1, 1])
        return None if info else lambda r: lapack.dpttrs(d, e, r)[0]
    factor, info = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
    return None if info else _substitution(factor.T)


def _substitution(band: Vector) -> Callable[[Vector], Vector]:
    """Turn L Lᵀ into L D Lᵀ. With no division to wait for, each row takes half the time."""
    width, inverse = band.shape[1] - 1, 1 / band[:, 0]

    def piece(rows: slice) -> None:
        band[rows] *= inverse[rows, None]
        inverse[rows] **= 2

    over_pieces(piece, len(band), band.size)

    def solve(r: Vector) -> Vector:
        y = blas.dtbsv(width, band.T, r, lower=1, diag=1)
        y *= inverse
        return blas.dtbsv(width, band.T, y, lower=1, trans=1, diag=1, overwrite_x=1)

    return solve


def _band(M: Matrix, width: int) -> Vector:
    """Return the table whose row i holds the entries (i, i), (i, i + 1), …"""
    band = np.zeros((M.shape[0], width + 1))
    if width <= WIDEST_BY_DIAGONALS:

        def fill(k: int) -> None:
            band[: len(band) - k, k] = M.diagonal(k)

        set_up_together(M.nnz, *(partial(fill, k) for k in range(min(width + 1, len(band)))))
    else:
        rows = row_of_entries(M).astype(np.intp)
        upper = M.indices >= rows
        band.ravel()[(rows * width + M.indices)[upper]] = M.data[upper]
    return band


def _add_gram(band: Vector, F: Matrix, weight: float) -> None:
    """Add weight FᵀF. If F's rows are nodal, alike and in order, each gives its own small block."""
    length = F.nnz // max(F.shape[0], 1)
    if not (np.diff(F.indptr) == length).all() or not np.array_equal(
        F.indices, np.arange(len(band))
    ):
        band += weight * _band(F.T.tocsr() @ F, band.shape[1] - 1)
        return
    rows, blocks = F.data.reshape(-1, length), band.reshape(F.shape[0], length, -1)

    def piece(some: slice) -> None:
        for i, j in itertools.combinations_with_replacement(range(length), 2):
            blocks[some, i, j - i] += weight * rows[some, i] * rows[some, j]

    over_pieces(piece, len(rows), band.size)
