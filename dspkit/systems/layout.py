"""How a caller's matrix maps onto the block form: an order of unknowns and signs of rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..linalg.arrays import Indices, Matrix, Vector, row_of_entries


@dataclass(frozen=True)
class Layout:
    """The block form is (diag(signs) K)[order][:, order]. Both steps are exact.

    `ambiguity` says why the split is only a guess, if it is. `pinned` lists, in block order, the
    unknowns that identity rows fix while K keeps their columns. The blocks leave those columns out.
    `unsymmetric` says that K is so whatever the signs of its rows.
    """

    blocks: tuple[int, int, int]
    order: Indices | None = None
    signs: Vector | None = None
    ambiguity: str | None = None
    pinned: Indices | None = None
    unsymmetric: bool = False

    def matrix_in(self, K: Matrix) -> Matrix:
        return _reordered(signed_rows(K, self.signs), self.order)

    def matrix_out(self, K: Matrix) -> Matrix:
        undo = None if self.order is None else np.argsort(self.order)
        return signed_rows(_reordered(K, undo), self.signs)

    def unknowns_in(self, u: Vector) -> Vector:
        return u if self.order is None else u[self.order]

    def unknowns_out(self, u: Vector) -> Vector:
        if self.order is None:
            return u
        restored = np.empty_like(u)
        restored[self.order] = u
        return restored

    def rhs_in(self, d: Vector) -> Vector:
        return self.unknowns_in(d if self.signs is None else d * self.signs)

    def rhs_out(self, d: Vector) -> Vector:
        d = self.unknowns_out(d)
        return d if self.signs is None else d * self.signs

    def labels(self) -> Indices:
        """Return each unknown's block, in the caller's order."""
        return self.unknowns_out(np.repeat(np.arange(3, dtype=np.int8), self.blocks))

    def notes(self) -> list[str]:
        """Say what was done to reach the block form."""
        notes = []
        if self.ambiguity:
            notes.append(f"The blocks are ambiguous: {self.ambiguity}.")
        elif self.order is not None:
            notes.append("The unknowns are not in block order. The solution keeps your order.")
        if self.signs is not None:
            flipped = int((self.signs < 0).sum())
            rows = "K" if flipped == len(self.signs) else f"{flipped} of its rows"
            notes.append(f"The matrix has the block form after negating {rows}.")
        if self.pinned is not None:
            notes.append(
                f"Identity rows fix {len(self.pinned)} of the unknowns. "
                "K is symmetric without their columns."
            )
        return notes


def layout_of_labels(block_of: Indices, signs: Vector, ambiguity: str | None = None) -> Layout:
    """Return the layout that sorts the unknowns by their labels 0, 1 and 2."""
    n, m, p = (int(np.count_nonzero(block_of == label)) for label in range(3))
    order = None if (np.diff(block_of) >= 0).all() else np.argsort(block_of, kind="stable")
    return Layout((n, m, p), order, signs if (signs < 0).any() else None, ambiguity)


def signed_rows(K: Matrix, signs: Vector | None) -> Matrix:
    if signs is None:
        return K
    K = K.copy()
    K.data *= signs[row_of_entries(K)]
    return K


def _reordered(K: Matrix, order: Indices | None) -> Matrix:
    if order is None:
        return K
    K = K[order][:, order]
    K.sort_indices()
    return K
