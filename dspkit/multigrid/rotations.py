"""Find the rotations of an elastic body from its matrix, with no coordinates.

Aggregation by components knows only the translations. If the body floats, is a stiff inclusion, or
is so slender that it bends, the cycle C then leaves a few modes almost untouched. On a small
aggregate each is a rigid motion, so they serve as the near-null space in place of the rotations.
They are the lowest Ritz vectors of C M, from a block Lanczos process.
"""

from __future__ import annotations

import math
from itertools import islice

import numpy as np

from ..framework.inner_solvers import Solve
from ..linalg.arrays import Indices, Vector
from ..linalg.lanczos import ritz_values
from ..linalg.operators import Operator

# A random residual is rich in modes of low energy. So if C M has eigenvalues far below the rest,
# this many steps of Lanczos find a Ritz value below this. Above it, new levels repay no set-up.
TRIAL_STEPS, WEAK = 4, 0.035
# A body has up to three rotations, which may share one eigenvalue.
BLOCK, STEPS = 3, 7
FORCELESS = 1e-5  # of the diagonal: what a translation of a floating body leaves, to six digits
INDEPENDENT = 1e-10  # the least eigenvalue of a Gram matrix that is no rounding, over its largest


def rigid_body_modes(cycle: Solve, M: Operator, components: Indices) -> Vector | None:
    """Return translations and rotations as columns, or None if the cycle does well without."""
    noise = np.random.default_rng(0).standard_normal((BLOCK, len(components)))
    diagonal, translations = np.abs(M.matrix.diagonal()), np.eye(components.max() + 1)[components]
    start = np.sqrt(diagonal) * noise
    if floats := bool((np.abs(M @ np.ones(len(diagonal))) <= FORCELESS * diagonal).all()):
        start -= (start @ translations / translations.sum(axis=0)) @ translations.T
    *_, values = np.ones(1), *islice(ritz_values(M.__matmul__, cycle, start[0]), TRIAL_STEPS)
    if values[0] > WEAK:
        return None
    values, modes = _ritz_pairs(cycle, M, start)
    # The constraints must hold a floating body's own rotations, so only its bending counts.
    if floats and not (values[math.comb(translations.shape[1], 2) :] <= WEAK).any():
        return None
    return np.column_stack([translations, modes.T / np.abs(modes).max(axis=1)])


def _ritz_pairs(cycle: Solve, M: Operator, block: Vector) -> tuple[Vector, Vector]:
    """Return the Ritz values of C M, and the lowest Ritz vectors as rows, from residuals as rows.

    The rows of V = C R are a basis that is orthonormal in the inner product of C⁻¹: V Rᵀ = I.
    """
    R = V = MV = np.empty((0, block.shape[1]))
    for _ in range(STEPS):
        for _ in range(2):
            block = block - (block @ V.T) @ R
        images = np.array([cycle(r) for r in block])
        squares, rotation = np.linalg.eigh(images @ block.T)
        if not (kept := squares > INDEPENDENT * abs(squares[-1])).any():
            break
        normal = (rotation[:, kept] / np.sqrt(squares[kept])).T
        R, V = np.vstack([R, normal @ block]), np.vstack([V, images := normal @ images])
        block = np.array([M @ v for v in images])
        MV = np.vstack([MV, block])
    values, vectors = np.linalg.eigh(V @ MV.T)
    return values, vectors[:, :BLOCK].T @ V
