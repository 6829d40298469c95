"""Numba loops for narrow band matrices, where LAPACK spends its time on calls, not arithmetic.

Row i of `band` holds the entries (i, i), (i, i + 1), …, and `width` rows of padding follow the
last. `entries` is the same array, flat.
`unroll` is a tuple as long as the width: its type makes the width a compile-time constant.
"""

from __future__ import annotations

from numba import uint64

from ..arrays import Vector
from .compiled import Csr, kernel


@kernel
def fill(start: int, stop: int, base: Csr, band: Vector) -> None:
    indptr, indices, data = base
    for i in range(uint64(start), uint64(stop)):
        for j in range(band.shape[1]):
            band[i, j] = 0.0
        k = uint64(indptr[i + uint64(1)])
        while k > indptr[i] and indices[k - uint64(1)] >= i:
            k -= uint64(1)
            band[i, indices[k] - i] = data[k]


@kernel
def add_gram(start: int, stop: int, F: Csr, weight: float, band: Vector) -> None:
    """Add rows start..stop of weight FᵀF."""
    indptr, indices, data = F
    for row in range(uint64(len(indptr) - 1)):
        k, end = uint64(indptr[row]), uint64(indptr[row + uint64(1)])
        while k < end and indices[k] < stop:
            i, q = indices[k], k
            while q < end and i >= start:
                band[i, uint64(indices[q] - i)] += weight * data[k] * data[q]
                q += uint64(1)
            k += uint64(1)


@kernel
def factor(entries: Vector, unroll: tuple[int, ...]) -> bool:
    """Overwrite with LDLᵀ: 1/D first in each row, then a column of L. False if D ≯ 0."""
    width = len(unroll)
    for i in range(len(entries) // (width + 1) - width):
        at = uint64(i * (width + 1))
        if not entries[at] > 0:
            return False
        inverse = 1 / entries[at]
        for j in range(1, width + 1):
            multiplier = entries[at + uint64(j)] * inverse
            for k in range(j, width + 1):
                entries[at + uint64(j * width + k)] -= multiplier * entries[at + uint64(k)]
            entries[at + uint64(j)] = multiplier
        entries[at] = inverse
    return True


@kernel
def solve(entries: Vector, unroll: tuple[int, ...], r: Vector, x: Vector) -> None:
    """Solve LDLᵀ x = r. `x` has the band's padding.

    Each row waits for the one before, so that value stays in a register and is used last.
    """
    width, size = len(unroll), len(r)
    latest = x[0] = r[0]
    for i in range(1, size):
        total, at = r[uint64(i)], i * (width + 1)
        for j in range(width, 1, -1):
            if i >= j:
                total -= entries[uint64(at - j * width)] * x[uint64(i - j)]
        latest = x[uint64(i)] = total - entries[uint64(at - width)] * latest
    for i in range(size, size + width):
        latest = x[i] = 0.0
    for i in range(size - 1, -1, -1):
        at = i * (width + 1)
        total = x[uint64(i)] * entries[uint64(at)]
        for j in range(width, 1, -1):
            total -= entries[uint64(at + j)] * x[uint64(i + j)]
        latest = x[uint64(i)] = total - entries[uint64(at + 1)] * latest
