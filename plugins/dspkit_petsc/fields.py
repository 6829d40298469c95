"""Find the three fields of a distributed matrix, and share them out evenly."""

from __future__ import annotations

from typing import Any

import numpy as np
from petsc4py import PETSc

from dspkit import InputError
from dspkit.toolkit import Indices, Vector

from .matrix import as_vec
from .system import DistributedSystem


def index_set(indices: Indices, comm: Any) -> Any:
    return PETSc.IS().createGeneral(np.asarray(indices, dtype=PETSc.IntType), comm=comm)


def fetch(values: Vector, places: Indices, comm: Any) -> Vector:
    """Return the entries at these places of the vector whose share here is `values`."""
    whole = as_vec(values, comm.allreduce(len(values)), comm)
    wanted = as_vec(np.zeros(len(places)), len(places), PETSc.COMM_SELF)
    PETSc.Scatter().create(whole, index_set(places, PETSc.COMM_SELF), wanted, None).scatter(
        whole, wanted
    )
    return wanted.array.copy()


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
