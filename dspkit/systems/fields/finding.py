"""Find the fields from K alone: sort the unknowns by the diagonal, then split and order them."""

from __future__ import annotations

import numpy as np

from ...linalg.arrays import Indices, Matrix, Vector
from ...linalg.diagonals import diagonal_of
from ..layout import Layout
from .forms import touching
from .splits import SMALLEST_SHARE, third_field


def find_fields(K: Matrix, layout: Layout) -> Indices:
    """Return each unknown's field. K and the answer are in the layout's order and signs."""
    diagonal = diagonal_of(K)
    sorts = _sorts(diagonal, layout)
    if sorts.max() == 1 and (third := third_field(K, sorts)) is not None:
        sorts[third] = 2
    as_given = layout.unknowns_out(sorts)
    runs = as_given[np.r_[0, np.flatnonzero(np.diff(as_given)) + 1]]
    in_runs = len(runs) == sorts.max() + 1 and diagonal[sorts == runs[0]].any()
    order = runs if in_runs else _natural_order(K, sorts, diagonal)
    return np.argsort(order).astype(np.int8)[sorts]


def _sorts(diagonal: Vector, layout: Layout) -> Indices:
    """Number the diagonal's signs that occur: positive, zero, negative."""
    signs, n = np.sign(diagonal), layout.blocks[0]
    if not layout.ambiguity and (all(layout.blocks) or np.mean(signs[:n] <= 0) < SMALLEST_SHARE):
        signs = np.repeat([1, 0, -1], layout.blocks)  # a few odd rows in A are no field
    if (signs == signs[0]).all() and layout.signs is not None:
        signs = layout.unknowns_in(layout.signs)  # only the negated rows tell the fields apart
    if (signs < 0).sum() > (signs > 0).sum() and (layout.ambiguity or n == len(signs)):
        signs = -signs
    return np.unique(-signs, return_inverse=True)[1].astype(np.int8)


def _natural_order(K: Matrix, sorts: Indices, diagonal: Vector) -> list[int]:
    """If one field touches both others, it heads an arrow or is the middle of a tridiagonal form.

    An arrow's head has a diagonal, and at least as many unknowns as each field that constrains it.
    """
    sizes, touch = np.bincount(sorts), touching(K, sorts)
    solid = [bool(diagonal[sorts == sort].any()) for sort in range(len(sizes))]
    apart = [(i, j) for i, j in ((1, 2), (0, 2), (0, 1)) if not touch[i, j]]
    if len(sizes) < 3 or not apart:
        first = int(np.argmax(solid))
        return sorted(range(len(sizes)), key=lambda sort: sort != first)
    ends = apart[0]
    hub = 3 - sum(ends)
    first, last = sorted(ends, key=lambda sort: (not solid[sort], -sizes[sort]))
    if not solid[first] or (solid[hub] and sizes[hub] >= sizes[first]):
        return [hub, *sorted(ends, key=lambda sort: solid[sort])]
    return [first, hub, last]
