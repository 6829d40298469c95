"""A coarsening by smoothed aggregation of nodes (Vaněk, Mandel and Brezina, Computing 56, 1996).

Every level keeps the finest one's number of unknowns per node, as the blocks of a BSR matrix.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ..linalg.arrays import Indices, RowMatrix, Vector, narrow
from ..linalg.operators import Operator, multiply
from .aggregates import aggregate, shrinks
from .hierarchy import LevelMatrix, Smoother

COARSEST = 60


class ByNodes:
    """`near_null` has the shape (nodes, unknowns per node, vectors).

    `earlier` are the `aggregates` of a former hierarchy, which are used again if they fit.
    """

    def __init__(self, near_null: Vector, earlier: Sequence[Indices] = ()) -> None:
        self._near_null = near_null
        self._earlier = earlier if earlier and len(earlier[0]) == len(near_null) else []
        self.aggregates: list[Indices] = []

    def __call__(self, fine: LevelMatrix, smoother: Smoother) -> tuple[Operator, RowMatrix] | None:
        M, depth = fine.M, len(self.aggregates)
        if M.shape[0] <= COARSEST:
            return None
        groups = self._earlier[depth] if depth < len(self._earlier) else aggregate(M)
        if not shrinks(groups):
            return None
        self.aggregates.append(groups)
        T, self._near_null = _tentative(groups, self._near_null)
        P = Operator(_smoothed(M, T, 4 / 3 / fine.radius * fine.inverse_diagonal), single=True)
        return P, multiply(P.T.matrix, M, P.matrix)


def _tentative(groups: Indices, near_null: Vector) -> tuple[RowMatrix, Vector]:
    """Factor near_null ≈ T · coarse near_null, by a truncated SVD on each aggregate."""
    member = groups >= 0
    F, groups = near_null[member], groups[member]
    count, (width, vectors) = int(groups.max()) + 1, F.shape[1:]
    gram = np.empty((count, vectors, vectors))
    for i, j in zip(*np.tril_indices(vectors), strict=True):
        gram[:, i, j] = np.bincount(groups, np.einsum("nk,nk->n", F[..., i], F[..., j]), count)
    squares, V = (found[..., -width:] for found in np.linalg.eigh(gram))
    lengths = np.sqrt(np.where(squares > 1e-12 * squares[:, -1:], squares, 0.0))[:, None]
    blocks = F @ (V / np.where(lengths > 0, lengths, np.inf))[groups]
    parts = blocks, groups, np.r_[0, np.cumsum(member)].astype(np.int32)
    T = sp.bsr_array(parts, shape=(width * len(member), width * count))
    return T if width > 1 else narrow(sp.csr_array(T.tocsr())), (V * lengths).swapaxes(1, 2)


def _smoothed(M: RowMatrix, T: RowMatrix, damping: Vector) -> RowMatrix:
    """Return (I − diag(damping) M) T."""
    P, nodes = multiply(M, T), len(M.indptr) - 1
    width, lengths = M.shape[0] // nodes, np.diff(P.indptr)
    blocks = P.data.reshape(-1, width, width)
    blocks *= np.repeat(-damping.reshape(nodes, width, 1), lengths, axis=0)
    groups = T.indices if len(T.indices) == nodes else np.full(nodes, -1)
    own = np.flatnonzero(P.indices == np.repeat(groups, lengths))
    if len(own) != nodes:  # T does not fit into the pattern of MT, so it takes the slower sum
        return P + T
    blocks[own] += T.data.reshape(-1, width, width)
    return P
