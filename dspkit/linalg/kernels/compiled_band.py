"""Numba loops for narrow band matrices, where LAPACK spends its time on calls, not arithmetic.

Row i of `band` holds the entries (i, i), (i, i + 1), … `entries` is the same array, flat.
An elimination takes `count` rows from `first` on, downwards or upwards as `step` is 1 or −1.
`unroll` is a tuple as long as the width: its type makes the width a compile-time constant.
"""

from __future__ import annotations

from numba import uint64

from ..arrays import Vector
from .compiled import Csr, inlined, kernel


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


@inlined
def _strides(step: int, width: int) -> tuple[int, int]:
    """Return how far apart in `entries` two pivots lie, and two entries of one pivot's column."""
    return step * (width + 1), 1 if step > 0 else -width


@kernel
def factor(first: int, count: int, step: int, entries: Vector, unroll: tuple[int, ...]) -> bool:
    """Overwrite with LDLᵀ, and keep 1/D on the diagonal. False if D ≯ 0."""
    width = len(unroll)
    pivot, link = _strides(step, width)
    for n in range(count):
        at = first * (width + 1) + n * pivot
        if not entries[uint64(at)] > 0:
            return False
        inverse = 1 / entries[uint64(at)]
        for j in range(1, width + 1):
            multiplier, later = entries[uint64(at + j * link)] * inverse, at + j * (pivot - link)
            for k in range(j, width + 1):
                entries[uint64(later + k * link)] -= multiplier * entries[uint64(at + k * link)]
            entries[uint64(at + j * link)] = multiplier
        entries[uint64(at)] = inverse
    return True


@kernel
def inwards(
    first: int,
    count: int,
    step: int,
    entries: Vector,
    unroll: tuple[int, ...],
    r: Vector,
    x: Vector,
) -> None:
    """Set x = L⁻¹r, in the eliminated rows and the `width` that follow.

    Each row waits for the one before, so that value stays in a register and is used last.
    """
    width = len(unroll)
    pivot, link = _strides(step, width)
    latest = x[first] = r[first]
    for n in range(1, count + width):
        i = first + n * step
        total, at = r[uint64(i)], i * (width + 1)
        for j in range(width, 1, -1):
            if 0 <= n - j < count:
                total -= entries[uint64(at + j * (link - pivot))] * x[uint64(i - j * step)]
        if n <= count:
            total -= entries[uint64(at + link - pivot)] * latest
        latest = x[uint64(i)] = total


@kernel
def outwards(
    first: int, count: int, step: int, entries: Vector, unroll: tuple[int, ...], x: Vector
) -> None:
    """Solve with DLᵀ in the eliminated rows, once x is final in those that follow."""
    width = len(unroll)
    link, latest = _strides(step, width)[1], x[first + count * step]
    for n in range(count - 1, -1, -1):
        i = first + n * step
        at = i * (width + 1)
        total = x[uint64(i)] * entries[uint64(at)]
        for j in range(width, 1, -1):
            total -= entries[uint64(at + j * link)] * x[uint64(i + j * step)]
        latest = x[uint64(i)] = total - entries[uint64(at + link)] * latest
