"""Tell which component of a vector field each unknown is, from a stiffness matrix alone.

The usual orders are tried first. Otherwise clusters are merged along their strongest links, which
join like components of neighbouring nodes. Labels are accepted by one of two tests:

- Without known nodes: a translation along one axis causes no force along another. So a row's
  entries in the columns of another component add up to zero.
- With known nodes, as for a director, where lower-order terms spoil those sums: a row's strongest
  link to another node stays within its component.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import scipy.sparse as sp

from .arrays import (
    Indices,
    Matrix,
    Vector,
    absolute,
    as_rows,
    diagonal_matrix,
    reduce_rows,
    row_of_entries,
    sample_rows,
    scaled,
)
from .diagonals import positive_diagonal
from .operators import multiply
from .structure import strong_links

COUNTS = 3, 2
# Entries cancel if their sum is this share of their magnitudes. Files may hold only six digits.
CANCELLED = 1e-3
# Labels are right if this share of the rows bears them out. Those beside a boundary may not.
BORNE_OUT = 0.3
CONVINCING = 0.9  # from this share on, the search ends at the first labels that are no better
# With known nodes, all but this share of the rows must bear out the order within each node.
TOLERATED_MISMATCH = 0.01
# In a vector field, positive entries weigh at least this share of the diagonal in most rows.
POSITIVE_SHARE = 0.05
SMALLEST, PATCH = 150, 1_000
# A component holds at least this much of an equal share, and at most this share of all unknowns.
SMALLEST_COMPONENT, LARGEST_COMPONENT = 0.4, 0.65
# The largest clusters are taken for the components once they hold this share of the unknowns.
COVERED = 0.7
MOST_VOTES = 30
UNCANCELLED = 0.15  # of its magnitudes: what is left of a sum of entries within one component
# Two rows of one node differ in at most this share of their columns. Of this many rows of a vector
# field, at least this share has such a twin. Hardly any row of a scalar field has one.
UNLIKE, TWIN_SAMPLES, WITH_TWIN = 0.25, 60, 0.4


def find_components(M: Matrix, by_node: Matrix | None = None) -> Indices:
    """Return each unknown's component, or zeros if M couples no two components.

    If the nodes are known, each row of `by_node` lists the unknowns of one, in its columns.
    """
    if by_node is not None:
        return _with_known_nodes(M, by_node)
    size, scalar, rows = M.shape[0], np.zeros(M.shape[0], np.int8), sample_rows(M.shape[0])
    sample, diagonal = M[rows], M.diagonal()[rows]
    positive = reduce_rows(np.add, sample, np.maximum(sample.data, 0)) - diagonal
    if size < SMALLEST or np.mean(positive > POSITIVE_SHARE * diagonal) < BORNE_OUT:
        return scalar
    interleaved = (np.arange(size) % count for count in COUNTS)
    in_turn = (np.arange(size) * count // size for count in COUNTS)
    score = partial(_share_that_cancels, sample, rows)
    if (labels := _best(itertools.chain(interleaved, in_turn), score, BORNE_OUT)) is not None:
        return labels
    if size > 4 * PATCH:  # a trial on a patch spares a scalar field the whole search
        core, inside = _patch(M)
        part, core = M[inside][:, inside], np.searchsorted(inside, core)
        on_patch = partial(_share_that_cancels, part[core], core)
        if _best(_by_merging(part, COUNTS), on_patch, BORNE_OUT / 2) is None:
            return scalar
    labels = _best(_by_merging(M, COUNTS), score, BORNE_OUT)
    return scalar if labels is None else labels


def has_coupled_components(M: Matrix) -> bool:
    """Tell whether a matrix of linear elements couples a vector field's components.

    Then most rows have almost the pattern of another: that of the same node's next component. This
    holds in any order, and takes only a sample of the rows.
    """
    lengths, rows = np.diff(M.indptr), sample_rows(M.shape[0])[:TWIN_SAMPLES]
    has_twin = []
    for row in rows[lengths[rows] > 1]:
        columns = M.indices[M.indptr[row] : M.indptr[row + 1]]
        alike = M[columns[abs(lengths[columns] - len(columns)) <= UNLIKE * len(columns)]]
        shared = reduce_rows(np.add, alike, np.isin(alike.indices, columns).astype(int))
        has_twin.append((shared >= (1 - UNLIKE) * len(columns)).sum() > 1)
    return bool(has_twin and np.mean(has_twin) > WITH_TWIN)


def within_components(M: Matrix, components: Indices) -> Matrix:
    """Return M without the entries that couple two components."""
    if not components.any():
        return M
    kept = M.copy()
    kept.data *= np.repeat(components, np.diff(M.indptr)) == components[M.indices]
    kept.eliminate_zeros()
    return kept


def place_in_node(by_node: Matrix) -> Indices:
    """Label each unknown by its place in its row of `by_node`, or by 0 if it is in none."""
    places = np.zeros(by_node.shape[1], dtype=np.int8)
    places[by_node.indices] = np.arange(by_node.nnz) - by_node.indptr[row_of_entries(by_node)]
    return places


def _with_known_nodes(M: Matrix, by_node: Matrix) -> Indices:
    node, rows = np.arange(-M.shape[0], 0), sample_rows(M.shape[0])
    node[by_node.indices] = row_of_entries(by_node)
    score = partial(_share_linked_alike, _between_nodes(M[rows], node[rows], node), rows)
    in_order = place_in_node(by_node)
    if (share := score(in_order)) >= 1 - TOLERATED_MISMATCH:
        return in_order
    links = sp.csr_array(_between_nodes(M, node, node) + diagonal_matrix(positive_diagonal(M)))
    labels = _best(_by_merging(links, [int(in_order.max()) + 1]), score, share)
    return in_order if labels is None else labels


def _between_nodes(rows: Matrix, own: Indices, node: Indices) -> Matrix:
    """Keep the negative entries that couple a row's node, `own`, to another."""
    kept = rows.copy()
    kept.data *= (rows.data < 0) & (own[row_of_entries(rows)] != node[rows.indices])
    kept.eliminate_zeros()
    return kept


def _best(
    offers: Iterable[Indices], score: Callable[[Indices], float], least: float
) -> Indices | None:
    """Return the labels with the highest score, if that is at least `least`."""
    best = None
    for labels in offers:
        if (share := score(labels)) <= least and least >= CONVINCING and best is not None:
            break
        if share >= least:
            best, least = labels.astype(np.int8), share
    return best


def _share_that_cancels(sample: Matrix, rows: Indices, labels: Indices) -> float:
    """The least share, over the components, of rows whose entries cancel in each other one."""
    theirs = labels[sample.indices]
    foreign = sample.data * (theirs != np.repeat(labels[rows], np.diff(sample.indptr)))
    places = max(COUNTS) * row_of_entries(sample) + theirs
    net, gross = (
        np.abs(np.bincount(places, v, max(COUNTS) * len(rows))).reshape(len(rows), -1)
        for v in (foreign, np.abs(foreign))
    )
    cancel, counts = net.sum(axis=1) < CANCELLED * gross.sum(axis=1), np.bincount(labels[rows])
    return float((np.bincount(labels[rows], cancel) / np.maximum(counts, 1)).min())


def _share_linked_alike(links: Matrix, rows: Indices, labels: Indices) -> float:
    """The share of rows that have no link, or a strongest one within their own component."""
    owner = row_of_entries(links)
    strongest = links.data == reduce_rows(np.minimum, links, links.data)[owner]
    alike = strongest & (labels[links.indices] == labels[rows][owner])
    return float(np.mean(reduce_rows(np.logical_or, links, alike) | (np.diff(links.indptr) == 0)))


def _patch(M: Matrix) -> tuple[Indices, Indices]:
    """Return a ball in M's graph, and the same with its neighbours."""
    core = inside = np.array([np.argmax(np.diff(M.indptr))])
    while len(inside) < PATCH and len(grown := np.union1d(inside, M[inside].indices)) > len(inside):
        core, inside = inside, grown
    return core, inside


def _by_merging(M: Matrix, counts: Sequence[int]) -> Iterator[Indices]:
    """Merge clusters along their strongest summed links. Offer any that could be the components."""
    from scipy.sparse.csgraph import connected_components

    clusters: Indices = np.arange(M.shape[0])
    summed, gross = M, absolute(M)
    while (links := _surest_links(_uncancelled(summed, gross))).nnz:
        count, merged = connected_components(sp.csr_matrix(links), directed=False)
        clusters, size = merged[clusters], len(merged)
        T = sp.csr_array((np.ones(size), merged, np.arange(size + 1)), shape=(size, count))
        summed, gross = (multiply(T.T, X, T) for X in (summed, gross))
        shares = np.bincount(clusters) / len(clusters)
        largest = np.argsort(-shares)[: max(counts)]
        if shares[largest[0]] > LARGEST_COMPONENT:
            return
        for chosen in (largest[:count] for count in counts):
            if shares[chosen].sum() > COVERED and shares[chosen].min() > SMALLEST_COMPONENT / len(
                chosen
            ):
                seeds = np.arange(len(shares))[:, None] == chosen
                of_cluster = _voted(summed, seeds, free=~seeds.any(axis=1))
                yield _voted(M, of_cluster[clusters]).argmax(axis=1).astype(np.int8)


def _uncancelled(summed: Matrix, gross: Matrix) -> Matrix:
    """Drop the sums that mostly cancel, as those between clusters of two components do."""
    return as_rows(summed.multiply(absolute(summed) > UNCANCELLED * gross))


def _surest_links(M: Matrix) -> Matrix:
    """Keep each row's most negative entry of the equilibrated M, and of those the stronger half."""
    units = 1 / np.sqrt(positive_diagonal(M))
    links = strong_links(M, units, np.zeros(len(units), np.int8), 1.0)
    links = scaled(links, units, units)
    links.data *= links.data >= (np.median(links.data) if links.nnz else 0.0)
    links.eliminate_zeros()
    return links


def _voted(M: Matrix, members: Vector, free: Vector | bool = True) -> Vector:
    """Move each free unknown to the component with its strongest links, half of them at a time.

    `members` has a column for each component, which marks its unknowns so far.
    """
    rng, diagonal = np.random.default_rng(0), M.diagonal()[:, None]
    for _ in range(MOST_VOTES):
        pulls = diagonal * members - M @ members.astype(float)
        wanted = (pulls == pulls.max(axis=1, keepdims=True)) & (pulls > 0)
        moving = (wanted & ~members).any(axis=1) & free
        if not moving.any():
            break
        moving &= (rng.random(len(moving)) < 0.5) | ~members.any(axis=1)
        members[moving] = wanted[moving]
    return members
