"""Ways to tell that unknowns whose diagonals have one sign are two fields.

Sort 0 holds A's unknowns and sort 1 the multipliers. Each way marks a third field, or gives None.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ...linalg.arrays import Indices, Matrix, Vector, absolute

# Fewer of a sort's unknowns than this are an accident of the boundary, and no field.
SMALLEST_SHARE = 0.05
# The components of one vector field differ in number by less than this factor.
ALIKE_IN_SIZE = 1.25
# A row of a mass matrix adds up to over this share of its magnitudes. A derivative's cancels.
MASS_LIKE = 0.5
# A row that reaches this share of a field fixes its mean, and is a field however few its like.
WIDE_ROW = 0.5
# Diagonal entries with no others within this factor between them belong to different fields.
DIAGONAL_GAP = 1e3


def third_field(K: Matrix, sorts: Indices) -> Vector | None:
    ways = _beyond_the_multipliers, _unlike_part_of_a, _regularised_apart, _fixing_single_unknowns
    return next((marked for way in ways if (marked := way(K, sorts)) is not None), None)


def _beyond_the_multipliers(K: Matrix, sorts: Indices) -> Vector | None:
    """Multipliers that miss A constrain the others, as a fluid pressure does a total one."""
    beyond = (sorts == 1) & ~_touches(K, sorts == 0)
    joined = _touches(K, (sorts == 1) & ~beyond)[beyond].any()
    mean_value = np.diff(K.indptr)[beyond].max(initial=0) > WIDE_ROW * (sorts == 1).sum()
    return beyond if joined and (mean_value or _is_a_field(beyond, sorts == 1)) else None


def _unlike_part_of_a(K: Matrix, sorts: Indices) -> Vector | None:
    """A falls into unlike parts, such as a control and a state. Velocities are alike."""
    from scipy.sparse.csgraph import connected_components

    own = np.flatnonzero(sorts == 0)
    _, parts = connected_components(sp.csr_matrix(K[own][:, own]), directed=False)
    sizes = np.bincount(parts)
    large = np.flatnonzero((sizes >= SMALLEST_SHARE * len(own)) & (sizes > 1))
    multipliers = (sorts == 1).astype(float)
    net, gross = (np.bincount(parts, np.abs(M @ multipliers)[own]) for M in (K, absolute(K)))
    mass_like = net > MASS_LIKE * gross
    if len(large) < 2 or not gross[large].all():
        return None
    near_largest = large[ALIKE_IN_SIZE * sizes[large] >= sizes[large].max()]
    first = near_largest[np.argmax(mass_like[near_largest])]
    alike = near_largest[mass_like[near_largest] == mass_like[first]]
    marked = np.zeros(len(sorts), dtype=bool)
    marked[own] = np.isin(parts, np.setdiff1d(large, alike))
    return marked if marked.any() else None


def _regularised_apart(K: Matrix, sorts: Indices) -> Vector | None:
    """A stabilised or regularised (2, 2) block is far smaller than D, and does not touch it."""
    diagonal = np.abs(K.diagonal())
    sizes = np.sort(diagonal[sorts == 1])
    if len(sizes) < 2 or not sizes[0]:
        return None
    widest = int(np.argmax(sizes[1:] / sizes[:-1]))
    large = (sorts == 1) & (diagonal > sizes[widest])
    apart = (
        sizes[widest + 1] > DIAGONAL_GAP * sizes[widest]
        and not _touches(K, (sorts == 1) & ~large)[large].any()
    )
    return large if apart and _is_a_field(large, sorts == 1) else None


def _fixing_single_unknowns(K: Matrix, sorts: Indices) -> Vector | None:
    """A boundary's multipliers each fix one unknown that the other multipliers constrain too."""
    single = (sorts == 1) & (np.diff(K.indptr) == 1)
    shared = _touches(K, (sorts == 1) & ~single)[K.indices[K.indptr[:-1][single]]]
    return single if single.any() and shared.all() else None


def _touches(K: Matrix, marked: Vector) -> Vector:
    return np.asarray(absolute(K) @ marked.astype(float)) > 0


def _is_a_field(marked: Vector, sort: Vector) -> bool:
    return bool(SMALLEST_SHARE <= marked.sum() / sort.sum() <= 1 - SMALLEST_SHARE)
