"""Numba loops for narrow band matrices, where LAPACK spends its time on calls, not arithmetic.

Row i of `band` holds the entries (i, i), (i, i + 1), …, and `width` rows of padding follow the
last. `unroll` is a tuple as long as the width: its type makes the width a compile-time constant.
"""

from __future__ import annotations

from numba import uint64

from ..arrays import Vector
from .compiled import Csr, kernel


@kernel
def fill(start: int, stop: int, base: Csr, band: Vector) -> None:
    indptr, indices, data = base
    for i in range(uint64(start), uint64(stop)):
        for k in range(indptr[i], indptr[i + uint64(1)]):
            if indices[k] >= i:
                band[i, indices[k] - i] = data[k]


@kernel
def add_gram(start: int, stop: int, F: Csr, weight: float, band: Vector) -> None:
    """Add rows start..stop of weight FᵀF."""
    indptr, indices, data = F
    for row in range(uint64(len(indptr) - 1)):
        end = indptr[row + uint64(1)]
        for k in range(indptr[row], end):
            i = indices[k]
            if start <= i < stop:
                scaled = weight * data[k]
                for q in range(k, end):
                    band[i, uint64(indices[q] - i)] += scaled * data[q]


@kernel
def factor(band: Vector, unroll: tuple[int, ...]) -> bool:
    """Overwrite with LDLᵀ: 1/D first in each row, then a column of L. False if D ≯ 0."""
    width = len(unroll)
    for i in range(len(band) - width):
        row = uint64(i)
        if not band[row, 0] > 0:
            return False
        inverse = 1 / band[row, 0]
        for j in range(1, width + 1):
            multiplier = band[row, j] * inverse
            for k in range(j, width + 1):
                band[uint64(i + j), k - j] -= multiplier * band[row, k]
            band[row, j] = multiplier
        band[row, 0] = inverse
    return True


@kernel
def solve(band: Vector, unroll: tuple[int, ...], r: Vector, x: Vector) -> None:
    """Solve LDLᵀ x = r. `x` has the same padding as `band`."""
    width, size = len(unroll), len(r)
    for i in range(size):
        total = r[uint64(i)]
        for j in range(width, 0, -1):
            if i >= j:
                total -= band[uint64(i - j), j] * x[uint64(i - j)]
        x[uint64(i)] = total
    x[size:] = 0.0
    for i in range(size - 1, -1, -1):
        total = x[uint64(i)] * band[uint64(i), 0]
        for j in range(width, 0, -1):
            total -= band[uint64(i), j] * x[uint64(i + j)]
        x[uint64(i)] = total
