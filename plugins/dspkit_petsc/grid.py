"""Cut a distributed matrix into a block for each pair of fields."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from petsc4py import PETSc

from dspkit.toolkit import FieldGrid, Indices

from .matrix import Distributed, index_set


def grid_by_labels(K: Any, labels: Indices, count: int) -> FieldGrid:
    """`labels` gives the field of each row that this rank owns."""
    places = [np.flatnonzero(labels == field) for field in range(count)]
    fields = [index_set(K.getOwnershipRange()[0] + place, K.comm) for place in places]
    return _grid([[Distributed(K.createSubMatrix(i, j)) for j in fields] for i in fields], places)


def arrow_grid(A: Any, Bt: Any, Ct: Any, B: Any, C: Any, D: Any) -> FieldGrid:
    n, m, p = (M.local_shape[0] for M in (A, B, C))
    zero = Distributed.from_rows(sp.csr_array((m, B.shape[0])), m, A.mat.comm)
    blocks = [[A, Bt, Ct], [B, zero, None], [C, None, -D]]
    places = slice(0, n), slice(n, n + m), slice(n + m, n + m + p)
    kept = [k for k, M in enumerate((A, B, C)) if M.shape[0]]
    return _grid([[blocks[i][j] for j in kept] for i in kept], [places[k] for k in kept])


def _grid(blocks: list[list[Any]], places: Sequence[Any]) -> FieldGrid:
    for i, j in np.ndindex(len(blocks), len(blocks)):
        if i != j and blocks[i][j] and not blocks[i][j].mat.norm(PETSc.NormType.INFINITY):
            blocks[i][j] = None
    return FieldGrid(blocks, places)
