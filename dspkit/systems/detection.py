"""Find the blocks of a matrix: their sizes, the order of the unknowns and the signs of rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..linalg.arrays import Indices, Matrix, Vector, reduce_rows, row_of_entries
from ..linalg.structure import SYMMETRY_TOLERANCE, asymmetry
from ..parameters import checked, whole
from .layout import Layout, signed_rows


def find_layout(K: Matrix, blocks: Sequence[int] | str | None = None) -> Layout:
    """Return the layout of a square CSR matrix that stores no zeros."""
    size = K.shape[0]
    given = None if blocks is None else parse_blocks(blocks, size)
    signs, parts = _symmetrising_signs(K)
    if signs is None:
        if given is None:
            return Layout((size, 0, 0), ambiguity="no signs of rows make the matrix symmetric")
        signs = np.ones(size)
    diagonal = K.diagonal() * signs
    sizes = given or _contiguous_sizes(K, diagonal, parts)
    if sizes is not None and (stray := _stray_entry(K, sizes)) is None:
        kinds = np.repeat([0, 1, 2], sizes)
        votes = np.sign(diagonal) * (1 - kinds)
        return _layout(kinds, signs * _orientation(parts, votes), None)
    found = _scattered(K, signs, parts)
    if given is None:
        return found
    if found.blocks != given:
        raise InputError(
            f"The blocks {given} do not fit the matrix: it has an entry in {stray}, where the "
            f"form has a zero block. Without --blocks, dspkit finds {found.blocks}."
        )
    return Layout(found.blocks, found.order, found.signs)


def parse_blocks(blocks: Sequence[int] | str, size: int) -> tuple[int, int, int]:
    parts = blocks.split(",") if isinstance(blocks, str) else np.ravel(blocks).tolist()
    if len(parts) != 3:
        raise InputError(f"blocks must be three sizes N,M,P, not {blocks!r}.")
    n, m, p = (
        checked(f"The block size {name}", part, whole(least))
        for name, part, least in zip("nmp", parts, (1, 0, 0), strict=True)
    )
    if n + m + p != size:
        raise InputError(
            f"The blocks {n}, {m}, {p} add up to {n + m + p}, but the matrix is {size} × {size}."
        )
    return n, m, p


def _symmetrising_signs(K: Matrix) -> tuple[Vector | None, Indices]:
    """Return signs that make diag(signs) K symmetric, and the parts that can flip as a whole."""
    size = K.shape[0]
    if asymmetry(K) <= SYMMETRY_TOLERANCE:
        return np.ones(size), np.zeros(size, dtype=np.intp)
    from scipy.sparse.csgraph import connected_components

    # Vertex i stands for "row i is kept" and size + i for "row i is negated". A pair of
    # mirrored entries ties the choices of its two rows, unless it is too faint to trust.
    pairs = sp.coo_array(K.multiply(K.T))
    scale = reduce_rows(np.maximum, K, np.abs(K.data))
    clear = np.abs(pairs.data) > 1e-24 * scale[pairs.row] * scale[pairs.col]
    i, j, opposed = pairs.row[clear], pairs.col[clear], pairs.data[clear] < 0
    ends = np.r_[i, i + size], np.r_[j + size * opposed, j + size * ~opposed]
    ties = sp.csr_matrix((np.ones(2 * len(i)), ends), shape=(2 * size, 2 * size))
    kept, negated = connected_components(ties, directed=False)[1].reshape(2, size)
    signs = np.where(kept <= negated, 1.0, -1.0)
    symmetric = asymmetry(signed_rows(K, signs)) <= SYMMETRY_TOLERANCE
    parts = np.minimum(kept, negated) if symmetric else np.zeros(size, dtype=np.intp)
    return signs if symmetric else None, parts


def _contiguous_sizes(K: Matrix, diagonal: Vector, parts: Indices) -> tuple[int, int, int] | None:
    """Return (n, m, p) if the unknowns are already in block order."""
    size = len(diagonal)
    hollow = np.flatnonzero(diagonal == 0)
    if not len(hollow):
        leading = np.sign(diagonal) * _orientation(
            parts, np.sign(diagonal) / (1 + np.arange(size)) ** 2
        )
        n = size if (leading > 0).all() else int(np.argmax(leading < 0))
        return (n, 0, size - n) if n and (leading[n:] < 0).all() else None
    # B's rows are the tail of the last run of zero diagonal entries that reaches only left of it.
    end = int(hollow[-1]) + 1
    last_column = reduce_rows(np.maximum, K, K.indices)[:end]
    reach = np.maximum.accumulate(last_column[::-1])[::-1]
    fits = np.flatnonzero(reach < np.arange(end))
    if not len(fits):
        return None
    n = int(fits[0])
    oriented = diagonal * _orientation(
        parts, np.sign(diagonal) * np.where(np.arange(size) < n, 1, -1)
    )
    # Signs tell a true block order from a shuffle that happens to end in this pattern.
    plausible = (oriented[end:] < 0).all() and (
        (oriented[:n] > 0).all() or _is_leading_block(K, oriented, n, end - n)
    )
    return (n, end - n, size - end) if plausible else None


def _is_leading_block(K: Matrix, diagonal: Vector, n: int, m: int) -> bool:
    """Judge an A whose diagonal is not all positive: could more of its rows belong to B?"""
    hollow = np.flatnonzero(diagonal[:n] == 0)
    rows = K[hollow]
    outside_a = (rows.indices >= n) | (diagonal[rows.indices] == 0)
    tied_to_a = reduce_rows(np.add, rows, outside_a.astype(np.int64)) > 0
    if len(hollow):
        return bool(tied_to_a.mean() > 0.9)
    untouched = np.ones(n, dtype=bool)
    untouched[K[n : n + m].indices] = False
    return m > 8 or not (untouched & (diagonal[:n] < 0)).any()


def _stray_entry(K: Matrix, sizes: tuple[int, int, int]) -> str | None:
    n, m, _ = sizes
    start = K.indptr[n]
    columns = K.indices[start:]
    stray = columns >= n
    below = K.indptr[n + m] - start
    stray[below:] &= columns[below:] < n + m
    if not stray.any():
        return None
    entry = start + int(np.argmax(stray))
    return f"row {np.searchsorted(K.indptr, entry, side='right')}, column {K.indices[entry] + 1}"


def _scattered(K: Matrix, signs: Vector, parts: Indices) -> Layout:
    """Sort the unknowns by the sign of the diagonal, then mend what the zero blocks forbid."""
    graph = sp.csr_array((np.ones(K.nnz), K.indices, K.indptr), shape=K.shape)
    diagonal = np.sign(K.diagonal()) * signs
    hollow = diagonal == 0
    # B touches only A, so the neighbours of its rows tell which sign A has. Failing that, A is
    # the larger block.
    votes = diagonal * (graph @ hollow.astype(float) + 0.5 / len(diagonal))
    flip = _orientation(parts, votes)
    diagonal *= flip
    positive, negative = graph @ (diagonal > 0).astype(float), graph @ (diagonal < 0).astype(float)
    in_b = hollow & ~((negative > 0) & (positive == 0))
    # Of two such rows that touch, the one with more positive neighbours stays in B.
    i, j = row_of_entries(K), K.indices
    clash = (
        in_b[i] & in_b[j] & ((positive[i] < positive[j]) | (positive[i] == positive[j]) & (i < j))
    )
    in_b[i[clash]] = False
    in_d = (diagonal < 0) & (graph @ in_b.astype(float) == 0)
    kinds = in_b + 2 * in_d
    if not (kinds == 0).any():
        kinds[:] = 0
    doubtful = int(((kinds == 0) & (diagonal <= 0)).sum())
    ambiguity = (
        f"the unknowns are not in block order, and {doubtful} of them could belong to more "
        "than one block"
    )
    return _layout(kinds, signs * flip, ambiguity if doubtful else None)


def _orientation(parts: Indices, votes: Vector) -> Vector:
    return np.where(np.bincount(parts, votes) < 0, -1.0, 1.0)[parts]


def _layout(kinds: Indices, signs: Vector, ambiguity: str | None) -> Layout:
    n, m, p = (int(count) for count in np.bincount(kinds, minlength=3))
    order = None if (np.diff(kinds) >= 0).all() else np.argsort(kinds, kind="stable")
    return Layout((n, m, p), order, signs if (signs < 0).any() else None, ambiguity)
