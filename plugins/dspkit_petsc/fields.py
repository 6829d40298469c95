"""Find the three fields of a distributed matrix, and share them out evenly."""

from __future__ import annotations

from typing import Any

import numpy as np

from dspkit import InputError
from dspkit.toolkit import Indices, Vector

from .matrix import fetcher, index_set
from .system import DistributedSystem


def fetch(share: Vector, places: Indices, comm: Any) -> Vector:
    return fetcher(len(share), places, comm)(share)


def kinds_by_diagonal(K: Any) -> Indices:
    """0, 1 or 2 for each own row, as its diagonal entry is positive, zero or negative."""
    return (1 - np.sign(K.getDiagonal().array)).astype(int)


def own_fields(K: Any, kinds: Indices) -> list[Indices]:
    return [K.getOwnershipRange()[0] + np.flatnonzero(kinds == kind) for kind in range(3)]


def split_evenly(K: Any, kinds: Indices) -> tuple[DistributedSystem, Indices]:
    """Return the system, and the row of K that each of this rank's unknowns came from."""
    comm, shares = K.comm.tompi4py(), []
    for field in own_fields(K, kinds):
        size = comm.allreduce(len(field))
        mine = np.arange(size * comm.rank // comm.size, size * (comm.rank + 1) // comm.size)
        shares.append(fetch(field.astype(float), mine, comm).astype(np.int64))
    if not comm.allreduce(len(shares[0])):
        raise InputError("The fields do not fit: the first is empty.")
    fields = [index_set(share, comm) for share in shares]
    return DistributedSystem.from_fields(K, fields), np.concatenate(shares)
