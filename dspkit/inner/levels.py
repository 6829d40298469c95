"""What the two multigrid hierarchies share: aggregates, the cycle's shape and the last level."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..linalg.arrays import Indices, RowMatrix, diagonal_matrix
from ..linalg.operators import Operator

# A level this much cheaper than the one above is visited twice, which is then almost free.
CHEAP_SHARE = 0.35
SMALLEST_VISITED_TWICE = 2_000
LARGEST_INVERTED = 600


def repays_two_visits(fine: RowMatrix, coarse: RowMatrix) -> bool:
    return coarse.shape[0] >= SMALLEST_VISITED_TWICE and coarse.nnz < CHEAP_SHARE * fine.nnz


def aggregate(M: RowMatrix) -> Indices:
    """Return each node's aggregate, or −1 for those coupled to no other."""
    import pyamg  # only ever as a whole: threads that import two of its parts break each other

    count = len(M.indptr) - 1
    graph = sp.csr_matrix(
        (np.ones(len(M.indices), np.float32), M.indices, M.indptr), (count, count)
    )
    membership = sp.csr_matrix(pyamg.aggregation.standard_aggregation(graph)[0])
    groups = np.full(count, -1, dtype=np.int32)
    groups[np.diff(membership.indptr) > 0] = membership.indices
    return groups


def definite_inverse(M: RowMatrix, visits: int) -> Operator:
    """Invert |M|. A slightly indefinite matrix shows its negative modes on the coarsest level.

    Each of a cycle's `visits` multiplies the error in such a mode, so each gets only its share.
    """
    scale = np.abs(M.diagonal())
    scale = 1 / np.sqrt(np.where(scale > 0, scale, 1.0))
    if M.shape[0] > LARGEST_INVERTED:  # coarsening stopped because nothing is coupled
        return Operator(diagonal_matrix(scale**2))
    values, vectors = np.linalg.eigh(scale[:, None] * M.toarray() * scale)
    sizes = np.maximum(np.abs(values), 1e-10 * np.abs(values).max(initial=0.0) or 1.0)
    sizes[values < 0] *= visits
    vectors *= scale[:, None]
    return Operator(np.einsum("ik,jk->ij", vectors / sizes, vectors))
