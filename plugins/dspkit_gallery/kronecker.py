"""The finite difference example of the literature on the tridiagonal form, with p = `cells`.

    K = [A   Bᵀ   0 ]      A = diag(G, G),  G = I⊗T + T⊗I,  T = tridiag(−1, 2, −1)/h²
        [B   0    Cᵀ]      B = [I⊗F, F⊗I],  F = tridiag(0, 1, −1)/h,  h = 1/(p + 1)
        [0   C    0 ]      C = diag(1, p + 1, …, p² − p + 1)⊗F

In 3-D, G and B have a third term, and C a further factor I. `jitter` moves the grid lines.
"""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
import scipy.sparse as sp

from .common import OPTIONS, Example, Grid


class Kronecker(Example):
    """Kronecker products of differences, with two zero blocks on the diagonal."""

    name = "kronecker"
    parameters = OPTIONS
    bytes_per_cell = 2e3, 4e3

    def blocks(self, dim: int, cells: int, jitter: float) -> Grid:
        moves = np.r_[0, jitter * np.random.default_rng(0).uniform(-1, 1, cells), 0]
        inverse = (cells + 1) / (1 + np.diff(moves))  # of each interval's length
        beside = sp.diags(inverse[1:-1], 1)
        T = (cells + 1) * (sp.diags(inverse[:-1] + inverse[1:]) - beside - beside.T)
        F = sp.diags(inverse[1:]) - beside

        def product(*last_factors: Any) -> Any:
            factors = [*[sp.identity(cells)] * (dim - len(last_factors)), *last_factors]
            return reduce(lambda X, Y: sp.kron(X, Y, "csr"), factors)

        def along_each_axis(M: Any) -> list[Any]:
            return [product(M, *[sp.identity(cells)] * axis) for axis in range(dim)]

        A, B = sp.block_diag([sum(along_each_axis(T))] * dim), sp.hstack(along_each_axis(F))
        C = product(sp.diags(1.0 + cells * np.arange(cells)), F)
        return [[A, B.T, None], [B, None, C.T], [None, C, None]]
