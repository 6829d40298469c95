"""Find the blocks of a matrix: their sizes, the order of the unknowns and the signs of rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...linalg.arrays import Indices, Matrix, Vector
from ...parameters import checked, whole
from ..layout import Layout, layout_of_labels
from .ordered import sizes_in_order, stray_entry
from .pinned import pinned_unknowns, without_columns
from .shuffled import sort_unknowns
from .signs import orientation, symmetrising_signs


def find_layout(K: Matrix, blocks: Sequence[int] | str | None = None) -> Layout:
    """Return the layout of a square CSR matrix with sorted indices, which stores no zeros."""
    given = None if blocks is None else parse_blocks(blocks, K.shape[0])
    if (pinned := pinned_unknowns(K)) is not None:
        rest = without_columns(K, pinned)
        if (symmetry := symmetrising_signs(rest))[0] is not None:
            layout = _layout_given_signs(rest, given, *symmetry)
            places = pinned if layout.order is None else np.argsort(layout.order)[pinned]
            return replace(layout, pinned=places)
    return _layout_given_signs(K, given, *symmetrising_signs(K))


def _layout_given_signs(
    K: Matrix, given: tuple[int, int, int] | None, signs: Vector | None, parts: Indices
) -> Layout:
    size = K.shape[0]
    if signs is None:
        if given is None:
            return Layout(
                (size, 0, 0),
                ambiguity="no signs of rows make the matrix symmetric",
                unsymmetric=True,
            )
        return replace(_layout_given_signs(K, given, np.ones(size), parts), unsymmetric=True)
    diagonal = K.diagonal() * signs
    sizes = given or sizes_in_order(K, diagonal, parts)
    if sizes is not None and (stray := stray_entry(K, sizes)) is None:
        block_of = np.repeat(np.arange(3, dtype=np.int8), sizes)
        expected_sign = 1 - block_of
        return layout_of_labels(
            block_of, signs * orientation(parts, np.sign(diagonal) * expected_sign)
        )
    block_of, flips, doubtful = sort_unknowns(K, diagonal, parts)
    ambiguity = (
        f"the unknowns are not in block order, and {doubtful} of them could belong to more "
        "than one block"
    )
    found = layout_of_labels(block_of, signs * flips, ambiguity if doubtful and not given else None)
    if given and found.blocks != given:
        raise InputError(
            f"The blocks {given} do not fit the matrix: it has an entry in {stray}, where the "
            f"form has a zero block. Without --blocks, dspkit finds {found.blocks}."
        )
    return found


def parse_blocks(blocks: Sequence[int] | str, size: int) -> tuple[int, int, int]:
    parts = blocks.split(",") if isinstance(blocks, str) else np.ravel(blocks).tolist()
    if len(parts) != 3:
        raise InputError(f"blocks must be three sizes N,M,P, not {blocks!r}.")
    n, m, p = (
        checked(f"The block size {name}", part, whole(least))
        for name, part, least in zip("nmp", parts, (1, 0, 0), strict=True)
    )
    if n + m + p != size:
        raise InputError(
            f"The blocks {n}, {m}, {p} add up to {n + m + p}, but the matrix is {size} × {size}."
        )
    return n, m, p
