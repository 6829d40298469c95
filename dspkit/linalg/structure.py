"""Cheap questions about a sparse matrix: symmetry, bandwidth, scaling and dense rows."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from . import kernels
from .arrays import (
    Indices,
    Matrix,
    Vector,
    reduce_rows,
    reduce_runs,
    row_of_entries,
    same_pattern,
    scaled,
)
from .kernels.pieces import ENTRIES_A_PIECE, over_pieces, row_ends
from .kernels.threads import set_up_together

# Mirrored entries that were each rounded to six digits differ by up to 1e-5.
SYMMETRY_TOLERANCE = 2e-5
# Larger gaps than that would hardly cancel to this in a random sum.
PLAINLY_SYMMETRIC = 1e-11
# Up to this half bandwidth, a band factorisation beats a general sparse one.
NARROW_BAND = 24
# A diagonal entry this many times its neighbours holds its unknown as a boundary condition would.
PENALTY = 1e6
# A row's magnitudes over its diagonal entry. Frank constants far apart tie a director's components.
HEAVIEST_ROW, HEAVIEST_NODAL_ROW = 5, 12
# Once every row's largest entry is within this factor of 1, a further sweep changes little.
LEVEL = 0.5


def asymmetry(M: Matrix) -> float:
    """Return the largest |Mᵢⱼ − Mⱼᵢ|, relative to the smaller of the two rows' largest entries."""
    mirror = sp.csr_array(M.T)
    if same_pattern(M, mirror) and np.array_equal(M.data, mirror.data):
        return 0.0
    gap = sp.csr_array(M - mirror)
    scale = np.maximum(*(reduce_rows(np.maximum, X, np.abs(X.data)) for X in (M, mirror)))
    smaller = np.minimum(scale[row_of_entries(gap)], scale[gap.indices])
    return float((np.abs(gap.data) / np.maximum(smaller, 1e-300)).max(initial=0.0))


def is_symmetric(M: Matrix) -> bool:
    """To six digits. In a large matrix, one random product usually settles it."""
    if M.nnz > ENTRIES_A_PIECE:
        x = np.random.default_rng(0).uniform(1, 2, M.shape[0])
        by_rows, by_columns = set_up_together(M.nnz, lambda: M @ x, lambda: M.T @ x)
        if np.array_equal(by_rows, by_columns):
            return True
        largest = _largest_entries(M, np.ones(len(x)))
        if (np.abs(by_rows - by_columns) <= PLAINLY_SYMMETRIC * largest).all():
            return True
    return asymmetry(M) <= SYMMETRY_TOLERANCE


def bandwidth(M: Matrix) -> int:
    """Return the half bandwidth of a CSR matrix with sorted indices."""
    return kernels.for_size(M.nnz).reach(M)[0]


def band_order(M: Matrix) -> tuple[Indices | None, int]:
    """Return an order that narrows a symmetric pattern (None to keep it), and the width reached."""
    width = bandwidth(M)
    if width <= NARROW_BAND // 3:
        return None, width
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    order = reverse_cuthill_mckee(sp.csr_matrix(M), symmetric_mode=True)
    place = np.empty_like(order)
    place[order] = np.arange(len(order), dtype=order.dtype)
    reordered = int(np.abs(np.repeat(place, np.diff(M.indptr)) - place[M.indices]).max())
    return (order, reordered) if reordered < width else (None, width)


def may_be_narrow(M: Matrix) -> bool:
    """Rule out a narrow band in any order, without reordering.

    In a band of half width w, k steps through the graph reach at most 2kw + 1 rows.
    """
    reached = frontier = {M.shape[0] // 2}
    for steps in range(1, 64):
        rows = (M.indices[M.indptr[i] : M.indptr[i + 1]].tolist() for i in frontier)
        frontier = set().union(*rows) - reached
        reached |= frontier
        if len(reached) > 2 * steps * NARROW_BAND + 1:
            return False
    return True


def dense_rows(F: Matrix, beside: int) -> Vector:
    """Mark the rows that would make FᵀF far larger than F and `beside` other entries together."""
    budget = 10 * (F.nnz + beside) + 100_000
    lengths = np.diff(F.indptr)
    dense = np.zeros(len(lengths), dtype=bool)
    if int(lengths.max(initial=0)) * F.nnz > budget:
        by_length = np.argsort(lengths)
        dense[by_length[np.cumsum(lengths[by_length].astype(float) ** 2) > budget]] = True
    return dense


def is_elliptic(M: Matrix, first_row: int = 0, *, nodal: bool = False) -> bool:
    """Tell whether M looks like a discretised diffusion operator, as multigrid needs.

    Such a matrix has short rows, a positive diagonal, and little weight beside it.
    M may be only the rows from `first_row` on. `nodal` says that its unknowns are directors.
    """
    sample = M[np.arange(0, M.shape[0], max(1, M.shape[0] // 1009))].tocoo()
    on_diagonal = sample.col - first_row == sample.row * max(1, M.shape[0] // 1009)
    diagonal = np.bincount(sample.row, sample.data * on_diagonal, sample.shape[0])
    weight = np.bincount(sample.row, np.abs(sample.data), sample.shape[0])
    heaviest = HEAVIEST_NODAL_ROW if nodal else HEAVIEST_ROW
    return bool(
        M.nnz <= 200 * M.shape[0] and (diagonal > 0).all() and (weight <= heaviest * diagonal).all()
    )


def has_penalties(diagonal: Vector) -> bool:
    return bool(diagonal.max(initial=0.0) > PENALTY * diagonal.min(initial=np.inf))


def held_by_penalty(rows: Matrix, diagonal: Vector) -> Vector:
    """Mark the rows whose diagonal entry dwarfs all their others."""
    beside = reduce_rows(np.add, rows, np.abs(rows.data)) - np.abs(diagonal)
    return np.abs(diagonal) > PENALTY * beside


def equilibrate(M: Matrix, sweeps: int = 5) -> tuple[Matrix, Vector]:
    """Return diag(s) M diag(s), whose rows have largest entries near 1, and s (Ruiz's method)."""
    scale = ruiz_scale(M, sweeps)
    return scaled(M, scale, scale).copy(), scale


def ruiz_scale(M: Matrix, sweeps: int = 5) -> Vector:
    scale = np.ones(M.shape[0])
    for _ in range(sweeps):
        largest = scale * _largest_entries(M, scale)
        largest[largest == 0] = 1.0
        scale /= np.sqrt(largest)
        if largest.min(initial=1.0) > LEVEL and largest.max(initial=1.0) < 1 / LEVEL:
            break
    return scale


def _largest_entries(M: Matrix, scale: Vector) -> Vector:
    """Return each row's largest entry of |M| diag(scale)."""

    def piece(rows: slice) -> Vector:
        ends, entries = row_ends(M, rows)
        sizes = scale.take(M.indices[entries])
        sizes *= M.data[entries]
        return reduce_runs(np.maximum, ends, np.abs(sizes, out=sizes))

    return np.concatenate(over_pieces(piece, M.shape[0], M.nnz))
