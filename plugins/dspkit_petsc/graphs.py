"""The connected parts of a set of unknowns that is shared out among the ranks."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from dspkit.toolkit import Indices, Vector, column_components

from .matrix import Distributed, fetcher


def connected_parts(K: Distributed, support: Vector) -> tuple[Indices, Indices, int]:
    """As `Storage.connected_parts`.

    Each rank groups the columns that its own rows reach. Groups that hold the same column on two
    ranks are then merged, for which only the pairs of their numbers need to be sent.
    """
    comm, rows = K.mat.comm.tompi4py(), K.rows()
    rows.eliminate_zeros()
    own = K.mat.getOwnershipRange()[0] + np.flatnonzero(support)
    reached = np.union1d(rows.indices, own)
    fetch = fetcher(len(support), reached, comm)
    marked = fetch(support.astype(float)) > 0
    of_column, of_row, count = column_components(rows[:, reached[marked]])
    counts = comm.allgather(count)
    offset, of_unknown = sum(counts[: comm.rank]), np.full(len(support), -1)
    of_unknown[support] = offset + of_column[np.searchsorted(reached[marked], own)]
    on_owner = fetch(of_unknown.astype(float))[marked].astype(int)
    pairs = np.vstack(comm.allgather(np.unique(np.c_[offset + of_column, on_owner], axis=0)))
    links = np.ones(pairs.size), pairs.ravel(), np.arange(0, pairs.size + 1, 2)
    merged, _, count = column_components(sp.csr_array(links, shape=(len(pairs), sum(counts))))
    merged = np.append(merged, -1)  # which the label −1 picks
    return merged[of_unknown], merged[np.where(of_row < 0, -1, offset + of_row)], count
