"""Tell which component of a vector field each unknown is, from a stiffness matrix alone.

A translation along one axis causes no force along another. So with the right labels, a row's
entries in the columns of another component add up to zero, and those of its own to −Mᵢᵢ.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from . import kernels
from .arrays import Indices, Matrix, Vector, reduce_rows, row_of_entries, scaled
from .diagonals import diagonal_of, positive_diagonal
from .operators import multiply

SAMPLES = 1009
COUNTS = 3, 2
# Entries cancel if their sum is this share of their magnitudes. Files may hold only six digits.
CANCELLED = 1e-3
# Labels are right if this share of the rows bears them out. Those beside a boundary may not.
BORNE_OUT = 0.3
# In a vector field, positive entries weigh at least this share of the diagonal in most rows.
POSITIVE_SHARE = 0.05
SMALLEST, PATCH = 150, 1_000
# As shares of the unknowns: the bounds on one component, and what clusters cover before a vote.
SMALLEST_COMPONENT, LARGEST_COMPONENT, COVERED = 0.15, 0.65, 0.9
MOST_VOTES = 30


def find_components(M: Matrix) -> Indices:
    """Return each unknown's component, or zeros if M couples no two components."""
    size, scalar = M.shape[0], np.zeros(M.shape[0], np.int8)
    rows = np.random.default_rng(0).integers(size, size=SAMPLES)
    sample, diagonal = M[rows], diagonal_of(M)[rows]
    positive = reduce_rows(np.add, sample, np.maximum(sample.data, 0)) - diagonal
    if size < SMALLEST or np.mean(positive > POSITIVE_SHARE * diagonal) < BORNE_OUT:
        return scalar
    by_node = (np.arange(size) % count for count in COUNTS)
    by_component = (np.arange(size) * count // size for count in COUNTS)
    if (labels := _best(M, rows, itertools.chain(by_node, by_component), BORNE_OUT)) is not None:
        return labels
    if size > 4 * PATCH:  # a trial on a patch spares a scalar field the whole search
        core, inside = _patch(M)
        part = M[inside][:, inside]
        if _best(part, np.searchsorted(inside, core), _by_merging(part), BORNE_OUT / 2) is None:
            return scalar
    labels = _best(M, rows, _by_merging(M), BORNE_OUT)
    return scalar if labels is None else labels


def _best(M: Matrix, rows: Indices, offers: Iterator[Indices], least: float) -> Indices | None:
    """Return the labels that most of these rows bear out: at least this share in each component."""
    sample, best = M[rows], None
    places = max(COUNTS) * row_of_entries(sample)
    for labels in offers:
        theirs = labels[sample.indices]
        foreign = sample.data * (theirs != np.repeat(labels[rows], np.diff(sample.indptr)))
        net, gross = (
            np.abs(np.bincount(places + theirs, v, max(COUNTS) * len(rows))).reshape(len(rows), -1)
            for v in (foreign, np.abs(foreign))
        )
        cancel, counts = net.sum(axis=1) < CANCELLED * gross.sum(axis=1), np.bincount(labels[rows])
        if (
            share := float((np.bincount(labels[rows], cancel) / np.maximum(counts, 1)).min())
        ) >= least:
            best, least = labels.astype(np.int8), share
    return best


def _patch(M: Matrix) -> tuple[Indices, Indices]:
    """Return a ball in M's graph, and the same with its neighbours."""
    core = inside = np.array([np.argmax(np.diff(M.indptr))])
    while len(inside) < PATCH and len(grown := np.union1d(inside, M[inside].indices)) > len(inside):
        core, inside = inside, grown
    return core, inside


def _by_merging(M: Matrix) -> Iterator[Indices]:
    """Merge clusters along their strongest summed links. Offer any that could be the components."""
    from scipy.sparse.csgraph import connected_components

    clusters: Indices = np.arange(M.shape[0])
    summed = M
    while (links := _surest_links(summed)).nnz:
        count, merged = connected_components(sp.csr_matrix(links), directed=False)
        clusters, size = merged[clusters], len(merged)
        T = sp.csr_array((np.ones(size), merged, np.arange(size + 1)), shape=(size, count))
        summed = multiply(T.T, summed, T)
        shares = np.bincount(clusters) / len(clusters)
        largest = np.argsort(-shares)[: max(COUNTS)]
        if shares[largest[0]] > LARGEST_COMPONENT:
            return
        for chosen in (largest[:count] for count in COUNTS):
            if shares[chosen].sum() > COVERED and shares[chosen].min() > SMALLEST_COMPONENT:
                yield _voted(M, clusters[:, None] == chosen)


def _surest_links(M: Matrix) -> Matrix:
    """Of each row's strongest link, the stronger half."""
    units = 1 / np.sqrt(positive_diagonal(M))
    links = kernels.for_size(M.nnz).strong_links(M, units, np.zeros(len(units), np.int8), 1.0)
    links = scaled(links, units, units)
    links.data *= links.data >= (np.median(links.data) if links.nnz else 0.0)
    links.eliminate_zeros()
    return links


def _voted(M: Matrix, members: Vector) -> Indices:
    """Move each unknown to the component that pulls it most, half of them at a time."""
    rng, diagonal = np.random.default_rng(0), M.diagonal()[:, None]
    for _ in range(MOST_VOTES):
        pulls = diagonal * members - M @ members.astype(float)
        wanted = (pulls == pulls.max(axis=1, keepdims=True)) & (pulls > 0)
        moving = (wanted & ~members).any(axis=1)
        if not moving.any():
            break
        moving &= (rng.random(len(moving)) < 0.5) | ~members.any(axis=1)
        members[moving] = wanted[moving]
    return members.argmax(axis=1).astype(np.int8)
