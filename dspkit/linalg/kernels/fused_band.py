"""Band Cholesky from both ends at once, with the interface of `plain.band_cholesky`.

The two eliminations stop short of a seam, of which each touches only its own half. What is left
there is a small dense matrix. This twisted factorisation costs no more than the usual one.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ..arrays import Matrix, Vector
from . import compiled_band as loops
from . import plain
from .arguments import csr_parts, vector_input
from .threads import WORK_PER_THREAD, over_rows, together

# Each width compiles once. Above this one, LAPACK's own loops are long enough to be fast.
WIDEST_COMPILED_BAND = 8


def band_cholesky(
    base: Matrix, F: Matrix | None, weight: float, width: int
) -> Callable[[Vector], Vector] | None:
    size = base.shape[0]
    if not 1 <= width <= WIDEST_COMPILED_BAND or size < 2 * width + 2:
        return plain.band_cholesky(base, F, weight, width)
    band = np.empty((size, width + 1))
    over_rows(loops.fill, size, base.nnz, csr_parts(base), band)
    if F is not None:
        over_rows(loops.add_gram, size, F.nnz, csr_parts(F), float(weight), band)
    seam = slice(size // 2 - width, size // 2 + width)
    ends = (0, seam.start, 1), (size - 1, size - seam.stop, -1)

    def from_both_ends(loop: Callable[..., Any], *vectors: Vector) -> list[Any]:
        tasks = (partial(loop, *end, band.ravel(), (0,) * width, *vectors) for end in ends)
        return together(*tasks, wanted=band.size >= 2 * WORK_PER_THREAD)

    if not all(from_both_ends(loops.factor)):
        return None
    middle, info = lapack.dpbtrf(band[seam].T, lower=1)
    if info or not (middle[0] > 0).all():
        return None

    def solve(r: Vector) -> Vector:
        x = np.empty(size)
        from_both_ends(loops.inwards, vector_input(r, size), x)
        x[seam] = lapack.dpbtrs(middle, x[seam], lower=1)[0]
        from_both_ends(loops.outwards, x)
        return x

    return solve
