"""Recognise the state, the control and the adjoint of an optimal control problem.

The diagonal does not tell them apart: the state's is zero wherever it is not observed, and the
control may be only a few unknowns on a boundary. The state equation does. It has one row for each
unknown of the adjoint, and a derivative of exactly as many unknowns of the state.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...linalg.arrays import Indices, Matrix, Vector
from ..layout import consecutive
from .parts import is_a_boundary, parts_of_a, touches

# A state, an adjoint, and a control of up to three components and a few more on the boundary.
MOST_UNKNOWNS_AN_EQUATION = 6


def control_fields(K: Matrix, diagonal: Vector, groups: Indices) -> Indices | None:
    """Return each unknown's field, or None if K is no such problem.

    `groups` number the signs of the diagonal that occur, in the order positive, zero, negative.
    """
    coupled = np.diff(K.indptr) > (diagonal != 0)  # identity rows and empty ones count for nothing
    if groups.max() == 2:
        return _with_control_eliminated(K, groups, coupled)
    if groups.max() != 1 or diagonal[groups == 1].any():
        return None
    adjoint = _at_odd_distance(K, groups == 0) & coupled
    if not MOST_UNKNOWNS_AN_EQUATION * adjoint.sum() >= coupled.sum():
        return None
    parts = parts_of_a(K, groups == 0, adjoint)
    control = np.zeros(len(groups), dtype=bool)
    control[parts.unknowns] = parts.mass_like[parts.of_unknown]
    state = coupled & ~adjoint & ~control
    if state.sum() != adjoint.sum() or not is_a_boundary(control, state):
        return None
    return np.select([state, groups == 1], [2, 1], 0).astype(np.int8)


def _with_control_eliminated(K: Matrix, groups: Indices, coupled: Vector) -> Indices | None:
    """Then the adjoint has the diagonal of one sign, and the unobserved state touches only it."""
    for adjoint in groups == 2, groups == 0:
        is_square = 2 * (adjoint & coupled).sum() == coupled.sum()
        if is_square and not touches(K, ~adjoint)[groups == 1].any():
            return consecutive(adjoint)
    return None


def _at_odd_distance(K: Matrix, observed: Vector) -> Vector:
    """Outside the observed set, steps through K's graph alternate between adjoint and state."""
    from scipy.sparse.csgraph import dijkstra

    near = touches(K, observed) & ~observed
    if (near | observed | (np.diff(K.indptr) == 0)).all():
        return near
    graph = sp.csr_matrix((np.ones(K.nnz), K.indices, K.indptr), shape=K.shape)
    distances = dijkstra(graph, indices=np.flatnonzero(observed), min_only=True)
    return np.where(np.isfinite(distances), distances, 0) % 2 == 1
