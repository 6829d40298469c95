"""Group the vertices of a graph into aggregates, each of which becomes one coarse vertex."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..linalg.arrays import Indices, RowMatrix

# A level that keeps more than this share of the vertices is not worth having.
LEAST_SHRINKING = 0.9


def aggregate(M: RowMatrix) -> Indices:
    """Return the aggregate of each row or block row, or −1 for those coupled to no other."""
    import pyamg  # only ever as a whole: threads that import two of its parts break each other

    count = len(M.indptr) - 1
    graph = sp.csr_matrix(
        (np.ones(len(M.indices), np.float32), M.indices, M.indptr), (count, count)
    )
    membership = sp.csr_matrix(pyamg.aggregation.standard_aggregation(graph)[0])
    groups = np.full(count, -1, dtype=np.int32)
    groups[np.diff(membership.indptr) > 0] = membership.indices
    return groups


def shrinks(groups: Indices) -> bool:
    return bool(0 <= groups.max() < LEAST_SHRINKING * len(groups))
