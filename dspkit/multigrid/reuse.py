"""Keep a multigrid cycle for the next matrix of a sequence, while that is much like its own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ..framework.inner_solvers import Solve
from ..linalg.arrays import Matrix, Vector
from ..linalg.kernels.pieces import dot
from ..linalg.operators import Operator

# A change of energy by this share costs a Krylov method about a tenth more steps.
LARGEST_CHANGE = 0.2
NO_VECTORS = np.empty(0)


class Kept:
    """A cycle, with its matrix's diagonal and the energy vᵀMv of one smooth vector v.

    `prolongations` lead up from each level. `near_null` is the space that it was built on.
    """

    def __init__(
        self, cycle: Solve, M: Matrix, prolongations: Sequence[Operator], near_null: Vector | None
    ) -> None:
        self.cycle, self._near_null = cycle, NO_VECTORS if near_null is None else near_null.copy()
        coarsest = prolongations[-1].matrix.shape[1] if prolongations else M.shape[0]
        self._smooth = np.random.default_rng(0).standard_normal(coarsest)
        for P in reversed(prolongations):
            self._smooth = P @ self._smooth
        self._traces, self._energy = self._of_nodes(M), _energy(M, self._smooth)

    def cycle_for(self, M: Matrix, near_null: Vector | None) -> Solve | None:
        """Return the cycle in M's unknowns, or None if M needs one of its own."""
        near_null = NO_VECTORS if near_null is None else near_null
        if M.shape[0] != len(self._smooth) or near_null.shape != self._near_null.shape:
            return None
        if not _alike(self._of_nodes(M), self._traces):
            return None
        if np.array_equal(near_null, self._near_null):
            return self.cycle if _alike(_energy(M, self._smooth), self._energy) else None
        R = _change_of_frames(self._near_null, near_null) if near_null.ndim == 3 else None
        if R is None or not _alike(_energy(M, R.T @ self._smooth), self._energy):
            return None
        return lambda r: R.T @ self.cycle(R @ r)

    def _of_nodes(self, M: Matrix) -> Vector:
        """Return the trace of each node's block, which a rotation of its unknowns keeps."""
        width = self._near_null.shape[1] if self._near_null.ndim == 3 else 1
        return M.diagonal().reshape(-1, width).sum(axis=1)


def _energy(M: Matrix, v: Vector) -> float:
    return dot(v, Operator(M) @ v)


def _alike(new: Vector | float, old: Vector | float) -> bool:
    return bool(np.all(np.abs(new - old) <= LARGEST_CHANGE * np.abs(old)))


def _change_of_frames(old: Vector, new: Vector) -> Operator | None:
    """Return what takes each node's new unknowns to its old ones, if that is nearly a rotation.

    Each is (nodes, unknowns, vectors). A director's two tangents can flip as it turns a little.
    """
    old, new = (np.ascontiguousarray(frames.T) for frames in (old, new))
    blocks = np.einsum("fin,fjn->ijn", old, new)
    if not np.abs(np.einsum("ijn,fjn->fin", blocks, new) - old).max() <= LARGEST_CHANGE:
        return None
    nodes = np.arange(blocks.shape[-1] + 1, dtype=np.int32)
    return Operator(sp.bsr_array((np.moveaxis(blocks, -1, 0).copy(), nodes[:-1], nodes)))
