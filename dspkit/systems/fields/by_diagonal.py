"""The first partition of the unknowns: by the sign of the diagonal, which is + in A, 0 in the
rows of B and − in −D."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...linalg.arrays import Indices, Matrix, Vector
from ..layout import labels_of_sizes
from .in_order import sizes_in_order, stray_entry
from .shuffled import sort_unknowns
from .symmetry import Symmetry, orientation


@dataclass(frozen=True)
class Partition:
    """`block_of` is 0, 1 or 2 for each unknown of A, B or D, once the rows have these `signs`.

    `ambiguity` says why that is only a guess, if it is.
    """

    block_of: Indices
    signs: Vector
    ambiguity: str | None = None


def by_diagonal(K: Matrix, symmetry: Symmetry, given: tuple[int, int, int] | None) -> Partition:
    """`given` are the sizes (n, m, p) that the user has stated. They must fit K."""
    diagonal, parts = K.diagonal() * symmetry.signs, symmetry.parts
    sizes = given or sizes_in_order(K, diagonal, parts)
    if sizes is not None and (stray := stray_entry(K, sizes)) is None:
        block_of = labels_of_sizes(sizes)
        expected_sign = 1 - block_of
        flips = orientation(parts, np.sign(diagonal) * expected_sign)
        return Partition(block_of, symmetry.signs * flips)
    block_of, flips, doubtful = sort_unknowns(K, diagonal, parts)
    if given and (found := tuple(np.bincount(block_of, minlength=3).tolist())) != given:
        raise InputError(
            f"The blocks {given} do not fit the matrix: it has an entry in {stray}, where the "
            f"form has a zero block. Without --blocks, dspkit finds {found}."
        )
    ambiguity = (
        f"the unknowns are not in block order, and {doubtful} of them could belong to more "
        "than one block"
    )
    return Partition(
        block_of, symmetry.signs * flips, ambiguity if doubtful and not given else None
    )
