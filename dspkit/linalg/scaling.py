"""Equilibrate a matrix: by Ruiz's method, or by `balance`, which follows any change of units.

Ruiz's method alone does not: it accepts [[εA, Bᵀ], [B, 0]] as it stands, however small ε is.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from .arrays import (
    Indices,
    Matrix,
    Vector,
    absolute,
    as_rows,
    reduce_rows,
    reduce_runs,
    row_ends,
    row_of_entries,
    scaled,
)
from .kernels.pieces import over_pieces

# Each sweep about halves the exponents that are left, so these equilibrate any range.
MOST_SWEEPS = 40
NEAR_ENOUGH = 1.5
# A shuffled block tridiagonal matrix needs two rounds to reach its last field.
SCHUR_ROUNDS = 3
# A coupling this far above its two diagonal entries shows that one of them is only a shift.
SWAMPING = 1e4
# Once every row's largest entry is within this factor of 1, a further sweep changes little.
EQUILIBRATED = 0.5


def equilibrate(M: Matrix, sweeps: int = 5) -> tuple[Matrix, Vector]:
    """Equilibrate a symmetric matrix by Ruiz's method, so that each row's largest entry is near 1.

    Parameters
    ----------
    M : scipy.sparse.csr_array
        The matrix, which is not changed.
    sweeps : int, default 5
        The most sweeps. They end sooner once every row's largest entry is within a factor 2 of 1.

    Returns
    -------
    scaled : scipy.sparse.csr_array
        diag(s) M diag(s).
    s : ndarray
        The scales.
    """
    scale = ruiz_scale(M, sweeps)
    return scaled(M, scale, scale).copy(), scale


def ruiz_scale(M: Matrix, sweeps: int = 5) -> Vector:
    scale = np.ones(M.shape[0])
    for _ in range(sweeps):
        largest = scale * largest_entries(M, scale)
        largest[largest == 0] = 1.0
        scale /= np.sqrt(largest)
        if largest.min(initial=1.0) > EQUILIBRATED and largest.max(initial=1.0) < 1 / EQUILIBRATED:
            break
    return scale


def largest_entries(M: Matrix, scale: Vector) -> Vector:
    """Return each row's largest entry of |M| diag(scale)."""

    def piece(rows: slice) -> Vector:
        ends, entries = row_ends(M, rows)
        sizes = scale.take(M.indices[entries])
        sizes *= M.data[entries]
        return reduce_runs(np.maximum, ends, np.abs(sizes, out=sizes))

    return np.concatenate(over_pieces(piece, M.shape[0], M.nnz))


def balance(M: Matrix) -> tuple[Vector, Vector]:
    """Return scales that give diag(rows) M diag(columns) largest entries near 1."""
    M, rows = absolute(M), row_of_entries(M)
    left = right = _from_the_diagonal(M)
    M = scaled(M, left, right)

    def largest_by_row_and_column() -> tuple[Vector, Vector]:
        by_row = reduce_rows(np.maximum, M, M.data)
        np.maximum.at(by_column := np.zeros(M.shape[1]), M.indices, M.data)
        return np.where(by_row > 0, by_row, 1.0), np.where(by_column > 0, by_column, 1.0)

    # The diagonal cannot tell a row's unit from its column's. Osborne's sweeps, which keep the
    # diagonal, share it out between them. Ruiz's then bring both to 1.
    for keeps_diagonal in True, False:
        for _ in range(MOST_SWEEPS):
            by_row, by_column = (np.sqrt(largest) for largest in largest_by_row_and_column())
            if keeps_diagonal:  # half of Osborne's step, as all rows move at once
                by_row, by_column = np.sqrt(by_row / by_column), np.sqrt(by_column / by_row)
            if max(np.abs(np.log(f)).max() for f in (by_row, by_column)) < np.log(NEAR_ENOUGH):
                break
            M.data /= by_row[rows]
            M.data /= by_column[M.indices]
            left, right = left / by_row, right / by_column
    return left, right


def shift_signs(M: Matrix) -> Vector:
    """Return each pivot's likely sign: its diagonal entry's, or else its Schur complement's."""
    diagonal = M.diagonal()
    signs = np.sign(M.data)
    pattern = sp.csr_array((signs, M.indices, M.indptr), shape=M.shape)
    schur = -(sp.csr_array(pattern.multiply(pattern.T)) @ np.sign(diagonal))
    return np.where(np.where(diagonal == 0, schur, diagonal) < 0, -1.0, 1.0)


def _from_the_diagonal(M: Matrix) -> Vector:
    """1/√Mᵢᵢ, or for a zero or a tiny shift the same of the Schur complement Σⱼ MᵢⱼMⱼᵢ/Mⱼⱼ."""
    roots = np.sqrt(M.diagonal())
    scales = 1 / np.where(roots > 0, roots, np.inf)
    if scaled(M, scales, scales).data.max(initial=0.0) > SWAMPING:
        roots[_only_shifted(_geometric_means(M, slice(None)), roots)] = 0.0
    roots = with_schur_roots(M, roots)
    return 1 / np.where(roots > 0, roots, 1.0)


def with_schur_roots(M: Matrix, roots: Vector) -> Vector:
    """`roots` is √|Mᵢᵢ|. Put that of the Schur complement's largest term in place of each zero."""
    if len(zeros := np.flatnonzero(roots == 0)):
        pairs, roots = _geometric_means(M, zeros), roots.copy()
        for _ in range(SCHUR_ROUNDS):
            scales = 1 / np.where(roots > 0, roots, np.inf)
            schur = reduce_rows(np.maximum, pairs, pairs.data * scales[pairs.indices])
            roots[zeros] = np.where(roots[zeros] > 0, roots[zeros], schur)
    return roots


def _geometric_means(M: Any, rows: Indices | slice) -> Matrix:
    """Return these rows of the matrix of √|MᵢⱼMⱼᵢ|."""
    return as_rows(abs(M[rows]).sqrt().multiply(abs(M[:, rows]).sqrt().T))


def _only_shifted(pairs: Matrix, roots: Vector) -> Vector:
    """Mark the multipliers among the unknowns whose couplings swamp their diagonals.

    No entry tells which side of such a coupling is the small one. But multipliers are the fewer.
    """
    from scipy.sparse.csgraph import connected_components

    size, scales = len(roots), 1 / np.where(roots > 0, roots, np.inf)
    swamps = scaled(pairs, scales, scales).data > SWAMPING
    if not swamps.any():
        return np.zeros(size, dtype=bool)
    # Each link joins one end to a copy of the other, so each side of a graph gets its own label.
    links = row_of_entries(pairs)[swamps], pairs.indices[swamps] + size
    doubled = sp.coo_matrix((np.ones(len(links[0])), links), shape=(2 * size, 2 * size))
    count, labels = connected_components(doubled, directed=False)
    members = np.bincount(labels[:size], minlength=count)
    return members[labels[:size]] < members[labels[size:]]
