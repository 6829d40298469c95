"""What follows from the fields: which of them touch, the form, and the signs of their rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ...linalg.arrays import Indices, Matrix, Vector
from ..layout import Layout, layout_of_labels

FORMS = "arrow", "tridiagonal", "general"


def touching(K: Matrix, labels: Indices) -> Vector:
    """Return a 3 × 3 table: does K have an entry in block (i, j), or in its mirror?"""
    blocks = np.repeat(3 * labels, np.diff(K.indptr)) + labels[K.indices]
    table = np.bincount(blocks[K.data != 0], minlength=9).reshape(3, 3) > 0
    return table | table.T


def form_of(touch: Vector) -> str:
    """Two fields count as an arrow."""
    return "arrow" if not touch[1, 2] else "general" if touch[0, 2] else "tridiagonal"


def field_signs(K: Matrix, labels: Indices) -> Vector:
    """Return a sign for each row, which makes A's diagonal positive and mirrored blocks agree."""
    pairs = sp.coo_array(K.sign().multiply(K.sign().T))
    agreement = np.bincount(3 * labels[pairs.row] + labels[pairs.col], pairs.data, 9).reshape(3, 3)
    signs = np.zeros(3)
    signs[0] = -1 if np.sign(K.diagonal()[labels == 0]).sum() < 0 else 1
    for field, known in (1, 0), (2, 0), (2, 1), (1, 2):
        signs[field] = signs[field] or signs[known] * np.sign(agreement[field, known])
    return np.where(signs == 0, signs[0], signs)[labels]


def members(layout: Layout, labels: Indices) -> list[Indices]:
    """Return each field's places in block order, listed in the caller's order."""
    places = layout.unknowns_out(np.arange(len(labels)))
    return [places[labels[places] == field] for field in range(labels.max() + 1)]


def field_layout(K: Matrix, layout: Layout, labels: Indices) -> Layout:
    """Return the order and signs that put K's fields one after another."""
    order = np.concatenate(members(layout, labels))
    ordered = (np.diff(order) > 0).all()
    return replace(
        layout_of_labels(labels, field_signs(K, labels)), order=None if ordered else order
    )


def arrow_blocks(K: Matrix, labels: Indices) -> Indices | None:
    """Return each unknown's block in the arrow split, or None if the form is another.

    The multipliers with a zero block of their own make up B, and the others C.
    """
    touch = touching(K, labels)
    if form_of(touch) != "arrow":
        return None
    return np.array([0, 1 + touch[1, 1], 1 + touch[2, 2]], dtype=np.int8)[labels]
