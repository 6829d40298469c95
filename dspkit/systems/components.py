"""Tell which component of a vector field each unknown is, from the matrix alone.

Multigrid needs to know the constant fields. Usually every node lists its components in the same
order, but a shuffle or a dropped zero breaks that. The strongest couplings of an elliptic matrix
join like components of neighbouring nodes, so labels can spread along them.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..linalg.arrays import Indices, Matrix, reduce_rows, row_of_entries

SAMPLES = 1009
TOLERATED_MISMATCH = 0.01


def relabelled(A: Matrix, B: Matrix) -> Indices | None:
    """Return each unknown's component, or None if its place in its row of B already tells."""
    lengths, size = np.diff(B.indptr), A.shape[0]
    if lengths.max(initial=0) < 2:
        return None
    rows = row_of_entries(B)
    node, labels = np.arange(-size, 0, dtype=rows.dtype), np.zeros(size, dtype=np.int8)
    node[B.indices], labels[B.indices] = rows, np.arange(B.nnz, dtype=rows.dtype) - B.indptr[rows]
    sample = np.random.default_rng(0).integers(size, size=SAMPLES)
    links = _links(A[sample], node[sample], node).tocsr()
    owner = row_of_entries(links)
    strongest = links.data == reduce_rows(np.maximum, links, links.data)[owner]
    alike = reduce_rows(
        np.logical_or, links, strongest & (labels[links.indices] == labels[sample][owner])
    )
    if ((np.diff(links.indptr) > 0) & ~alike).sum() <= TOLERATED_MISMATCH * SAMPLES:
        return None
    return _spread(A, _links(A, node, node), B[[int(np.argmax(lengths))]].indices)


def _links(rows: Matrix, own: Indices, node: Indices) -> sp.coo_array:
    """The negative entries between different nodes, negated."""
    M = rows.tocoo()
    kept = (M.data < 0) & (own[M.row] != node[M.col])
    return sp.coo_array((-M.data[kept], (M.row[kept], M.col[kept])), shape=M.shape)


def _spread(A: Matrix, links: sp.coo_array, seeds: Indices) -> Indices:
    """Join each unknown to the seed that it reaches over the strongest links."""
    from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

    size, scale = A.shape[0], np.sqrt(np.abs(A.diagonal()))
    upper = links.row < links.col
    i, j = links.row[upper], links.col[upper]
    costs = np.r_[2 + scale[i] * scale[j] / links.data[upper], np.ones(len(seeds))]
    ends = np.r_[i, seeds], np.r_[j, np.full(len(seeds), size)]  # an extra vertex ties the seeds
    tree = minimum_spanning_tree(sp.csr_matrix((costs, ends), shape=(size + 1, size + 1)))
    count, parts = connected_components(tree[:size, :size], directed=False)
    labels = np.zeros(count, dtype=int)
    labels[parts[seeds]] = np.arange(len(seeds))
    return labels[parts]
