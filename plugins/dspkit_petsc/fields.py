"""Find the fields of a distributed matrix, and share them out evenly."""

from __future__ import annotations

from typing import Any

import numpy as np

from dspkit import InputError
from dspkit.toolkit import Indices, Vector

from .matrix import fetcher, index_set
from .system import DistributedSystem

# Shares begin at multiples of this, so that no node of two or three unknowns is cut in two.
WHOLE_NODES = 6


def fetch(share: Vector, places: Indices, comm: Any) -> Vector:
    return fetcher(len(share), places, comm)(share)


def kinds_by_diagonal(K: Any) -> Indices:
    """0, 1 or 2 for each own row, as its diagonal entry is positive, zero or negative."""
    return (1 - np.sign(K.getDiagonal().array)).astype(int)


def own_fields(K: Any, kinds: Indices) -> list[Indices]:
    return [K.getOwnershipRange()[0] + np.flatnonzero(kinds == kind) for kind in range(3)]


def split_evenly(
    K: Any, kinds: Indices, labels: Indices | None = None
) -> tuple[DistributedSystem, Indices]:
    """Return the system, and the row of K that each of this rank's unknowns came from.

    `kinds` gives each own row's block. If `labels` gives its field, each field is shared out too.
    """
    comm, first = K.comm.tompi4py(), K.getOwnershipRange()[0]
    known = np.zeros_like(kinds) if labels is None else labels
    count = max(comm.allgather(int(known.max(initial=0)))) + 1
    pieces = [
        [
            _even_share(first + np.flatnonzero((kinds == kind) & (known == k)), comm)
            for k in range(count)
        ]
        for kind in range(3)
    ]
    shares = [np.concatenate(block) for block in pieces]
    if not comm.allreduce(len(shares[0])):
        raise InputError("The fields do not fit: the first is empty.")
    fields = [index_set(share, comm) for share in shares]
    system = DistributedSystem.from_fields(K, fields)
    if labels is not None:
        lengths = [len(piece) for block in pieces for piece in block]
        system.storage.set_labels(np.repeat(np.tile(np.arange(count), 3), lengths))
    return system, np.concatenate(shares)


def _even_share(rows: Indices, comm: Any) -> Indices:
    size = comm.allreduce(len(rows))
    step = WHOLE_NODES if size >= WHOLE_NODES * comm.size else 1
    ends = [*(size * rank // comm.size // step * step for rank in range(comm.size)), size]
    mine = np.arange(*ends[comm.rank : comm.rank + 2])
    return fetch(rows.astype(float), mine, comm).astype(np.int64) if size else mine
