"""The test problem of Makhdomi, Salkuyeh and Ahmadnasab: a twisted cell on l interior nodes.

    f = (h/2) Σⱼ [ |nⱼ₊₁ − nⱼ|²/h² − α̂² (β̂ + (wⱼ² + wⱼ₊₁²)/2) (Uⱼ₊₁ − Uⱼ)²/h² ]
    G = f + Σⱼ λⱼ (|nⱼ|² − 1)/2

K is the Hessian of G at θ = sin πz, φ = πz/2, U = z and λ = α̂²h.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from dspkit.toolkit import Indices, Matrix, Vector

CRITICAL_ALPHA = math.sqrt(3) * math.pi / 2
BETA = 0.5


def director(tilt: Vector, azimuth: Vector) -> Vector:
    flat = np.cos(tilt)
    return np.stack([flat * np.cos(azimuth), flat * np.sin(azimuth), np.sin(tilt)], axis=-1)


def hessian_rows(l: int, alpha: float, nodes: range) -> list[Matrix]:
    """Return the rows of A, B, C and D that belong to these interior nodes, counted from 0."""
    h, j, n, epsilon = _state(l, nodes)
    w, x = n[:, 2], 3 * j[:, None] + np.arange(3, dtype=j.dtype)
    diagonal = np.tile(2 / h + alpha**2 * h * np.array([1.0, 1.0, 0.0]), len(j))
    A = _rows(x.ravel(), 3 * l, {-3: -1 / h, 0: diagonal, 3: -1 / h})
    B = _rows(3 * j, 3 * l, dict(enumerate(n[1:-1].T)))
    C = _rows(x[:, 2], 3 * l, {-3: -(alpha**2) * w[:-2], 3: alpha**2 * w[2:]})
    below, above = alpha**2 / h * epsilon[:-1], alpha**2 / h * epsilon[1:]
    return [A, B, C, _rows(j, l, {-1: -below, 0: below + above, 1: -above})]


def newton_rows(l: int, alpha: float, nodes: range) -> Vector:
    """Return those rows of −∇G."""
    h, j, n, epsilon = _state(l, nodes)
    gradient = -np.diff(n, 2, axis=0) / h + alpha**2 * h * n[1:-1] * [1, 1, 0]
    return -np.concatenate([gradient.ravel(), np.zeros(len(j)), alpha**2 * np.diff(epsilon)])


def _state(l: int, nodes: range) -> tuple[float, Indices, Vector, Vector]:
    """The director also on one node beyond each end, and the permittivity between nodes."""
    z = np.arange(nodes.start, nodes.stop + 2) / (l + 1)
    n = director(np.sin(np.pi * z), np.pi * z / 2)
    j = np.arange(nodes.start, nodes.stop, dtype=np.int32 if 9 * l < 2**31 else np.int64)
    return 1 / (l + 1), j, n, BETA + (n[:-1, 2] ** 2 + n[1:, 2] ** 2) / 2


def _rows(centres: Indices, width: int, stencil: dict[int, Vector | float]) -> Matrix:
    """One row for each centre, with entries at the stencil's offsets that fall inside."""
    columns = centres[:, None] + np.array(list(stencil), dtype=centres.dtype)
    values = np.empty(columns.shape)
    for k, entries in enumerate(stencil.values()):
        values[:, k] = entries
    inside = (columns >= 0) & (columns < width)
    starts = np.zeros(len(centres) + 1, dtype=centres.dtype)
    np.cumsum(inside.sum(axis=1), out=starts[1:])
    return sp.csr_array((values[inside], columns[inside], starts), shape=(len(centres), width))
