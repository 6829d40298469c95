"""From a distributed K to the arrow's blocks, and back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

from dspkit import InputError
from dspkit.toolkit import Matrix

from .matrix import Distributed, index_set


def arrow_blocks(K: Any, fields: Sequence[Any]) -> list[Any]:
    """Return A, B, C, D, and the blocks that stand for Bᵀ and Cᵀ."""
    K = K if K.getType() == "nest" else as_aij(K)
    for i, j in (1, 1), (1, 2), (2, 1):
        if _block_of(K, fields, i, j).norm(PETSc.NormType.FROBENIUS):
            raise InputError(f"The fields do not fit: block ({i + 1}, {j + 1}) is not zero.")
    places = (0, 0), (1, 0), (2, 0), (2, 2), (0, 1), (0, 2)
    A, B, C, D, *upper = (_block_of(K, fields, i, j) for i, j in places)
    D = D.copy()
    D.scale(-1)
    return [A, B, C, D, *upper]


def as_one_block(K: Any, fields: Sequence[Any]) -> list[Any]:
    """Return all of K as A, field by field on each rank, with an empty B, C and D."""
    own = np.concatenate([field.getIndices() for field in fields])
    rows, wide = index_set(own, K.comm), (K.getSize()[0], len(own))
    B, C, D = (
        Distributed.from_rows(sp.csr_array((0, width)), local, K.comm).mat
        for width, local in (wide, wide, (0, 0))
    )
    return [as_aij(K).createSubMatrix(rows, rows), B, C, D]


def assembled(A: Any, Bt: Any, Ct: Any, B: Any, C: Any, D: Any) -> Distributed:
    """Return K, with each rank's rows in the order of its vectors."""
    comm = A.mat.comm.tompi4py()
    sizes = np.array(comm.allgather([M.local_shape[0] for M in (A, B, C)]))
    ends = np.cumsum(sizes, axis=0)
    shifts = np.cumsum(sizes).reshape(sizes.shape) - ends

    def renumbered(M: Distributed, field: int) -> Matrix:
        rows = M.rows()
        owners = np.searchsorted(ends[:, field], rows.indices, "right")
        parts = rows.data, rows.indices + shifts[owners, field], rows.indptr
        return sp.csr_array(parts, shape=(rows.shape[0], int(sizes.sum())))

    first = renumbered(A, 0) + renumbered(Bt, 1) + renumbered(Ct, 2)
    rows = sp.csr_array(sp.vstack([first, renumbered(B, 0), renumbered(C, 0) - renumbered(D, 2)]))
    return Distributed.from_rows(rows, rows.shape[0], comm)


def as_aij(M: Any) -> Any:
    """Index sets may cut through the blocks of BAIJ, and SBAIJ holds only one triangle."""
    return M if M.getType() in ("seqaij", "mpiaij") else M.convert("aij", PETSc.Mat())


def _block_of(K: Any, fields: Sequence[Any], i: int, j: int) -> Any:
    """Return one block as an AIJ matrix. A nest holds None for a zero block."""
    if K.getType() != "nest":
        return K.createSubMatrix(fields[i], fields[j])
    M = K.getNestSubMatrix(i, j)
    if M:
        return as_aij(M)
    zero = sp.csr_array((fields[i].getLocalSize(), fields[j].getSize()))
    return Distributed.from_rows(zero, fields[j].getLocalSize(), K.comm).mat
