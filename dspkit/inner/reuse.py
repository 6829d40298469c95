"""Keep a multigrid cycle for the next matrix of a sequence, while that is much like its own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ..framework.interfaces import Solve
from ..linalg.arrays import Matrix, Vector
from ..linalg.diagonals import diagonal_of
from ..linalg.kernels.pieces import dot
from ..linalg.operators import Operator

# A change of energy by this share costs a Krylov method about a tenth more steps.
LARGEST_CHANGE = 0.2
NO_FIELDS = np.empty(0)


class Kept:
    """A cycle, and the energies of the roughest fields and of a smooth one under its matrix.

    `prolongations` lead up from each level. `fields` are the candidates that it was built on.
    """

    def __init__(
        self, cycle: Solve, M: Matrix, prolongations: Sequence[Operator], fields: Vector | None
    ) -> None:
        self.cycle, self._fields = cycle, NO_FIELDS if fields is None else fields.copy()
        coarsest = prolongations[-1].matrix.shape[1] if prolongations else M.shape[0]
        self._smooth = np.random.default_rng(0).standard_normal(coarsest)
        for P in reversed(prolongations):
            self._smooth = P @ self._smooth
        self._roughest, self._energy = self._of_nodes(M), _energy(M, self._smooth)

    def cycle_for(self, M: Matrix, fields: Vector | None) -> Solve | None:
        """Return the cycle in M's unknowns, or None if M needs one of its own."""
        fields = NO_FIELDS if fields is None else fields
        if M.shape[0] != len(self._smooth) or fields.shape != self._fields.shape:
            return None
        if not _alike(self._of_nodes(M), self._roughest):
            return None
        if np.array_equal(fields, self._fields):
            return self.cycle if _alike(_energy(M, self._smooth), self._energy) else None
        R = _change_of_frames(self._fields, fields) if fields.ndim == 3 else None
        if R is None or not _alike(_energy(M, R.T @ self._smooth), self._energy):
            return None
        return lambda r: R.T @ self.cycle(R @ r)

    def _of_nodes(self, M: Matrix) -> Vector:
        """The trace of each node's block, which does not depend on its frame."""
        width = self._fields.shape[1] if self._fields.ndim == 3 else 1
        return diagonal_of(M).reshape(-1, width).sum(axis=1)


def _energy(M: Matrix, v: Vector) -> float:
    return dot(v, Operator(M) @ v)


def _alike(new: Vector | float, old: Vector | float) -> bool:
    return bool(np.all(np.abs(new - old) <= LARGEST_CHANGE * np.abs(old)))


def _change_of_frames(old: Vector, new: Vector) -> Operator | None:
    """Return what takes each node's new unknowns to its old ones, if that is nearly a rotation.

    Each is (nodes, unknowns, fields). A director's two tangents can flip as it turns a little.
    """
    old, new = (np.ascontiguousarray(frames.T) for frames in (old, new))
    blocks = np.einsum("fin,fjn->ijn", old, new)
    if not np.abs(np.einsum("ijn,fjn->fin", blocks, new) - old).max() <= LARGEST_CHANGE:
        return None
    nodes = np.arange(blocks.shape[-1] + 1, dtype=np.int32)
    return Operator(sp.bsr_array((np.moveaxis(blocks, -1, 0).copy(), nodes[:-1], nodes)))
