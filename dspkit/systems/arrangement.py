"""From a caller's matrix, and what they say of its blocks or fields, to its layout."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..linalg.arrays import Indices, Matrix
from ..linalg.structure import SYMMETRY_TOLERANCE, asymmetry
from .detection import find_layout
from .detection.pinned import without_columns
from .detection.signs import mirroring_signs, orientation
from .fields.finding import find_fields
from .fields.forms import arrow_blocks, field_signs
from .fields.given import parse_fields
from .layout import Layout, layout_of_labels, signed_rows


def arrange(
    K: Matrix, blocks: Sequence[int] | str | None, fields: Any
) -> tuple[Layout, Indices | None]:
    """Return the layout of the arrow split, and each unknown's field if that was given."""
    if blocks is not None and fields is not None:
        raise InputError("Give the blocks or the fields, not both.")
    labels = None if fields is None else parse_fields(fields, K.shape[0])
    found = find_layout(K, blocks)
    if labels is not None:
        return _of_arrow(K, labels, found) or found, labels
    if found.unsymmetric and blocks is None:
        return _with_unsymmetric_a(K, found), None
    return found, None


def _of_arrow(K: Matrix, labels: Indices, found: Layout) -> Layout | None:
    """Fields in arrow form decide the blocks. `found` has the signs that make K symmetric."""
    pinned = (
        None if found.pinned is None else found.unknowns_in(np.arange(len(labels)))[found.pinned]
    )
    K = without_columns(K, pinned)
    if (block_of := arrow_blocks(K, labels)) is None:
        return None
    signs = np.ones(len(labels)) if found.signs is None else found.signs
    if found.unsymmetric:
        signs = field_signs(K, labels)
    else:
        signs = signs * orientation(
            np.zeros_like(labels), np.sign(K.diagonal()) * signs * (labels == 0)
        )
    layout = layout_of_labels(block_of, signs)
    if pinned is not None and layout.order is not None:
        pinned = np.argsort(layout.order)[pinned]
    return replace(layout, pinned=pinned, unsymmetric=found.unsymmetric)


def _with_unsymmetric_a(K: Matrix, found: Layout) -> Layout:
    """K has blocks all the same if it is an arrow whose couplings mirror each other."""
    signs = mirroring_signs(K)
    labels = find_fields(signed_rows(K, signs), found)
    layout = _of_arrow(K, labels, found) if labels.any() else None
    if layout is not None:
        couplings = signed_rows(K, layout.signs).copy()
        couplings.data *= np.repeat(labels, np.diff(K.indptr)) != labels[K.indices]
        if asymmetry(couplings) <= SYMMETRY_TOLERANCE:
            return layout
    return replace(found, signs=signs if (signs < 0).any() and labels.any() else None)
