"""The loops of `compiled` for matrices of 2 × 2 blocks, as the two tangents of a director give.

One index serves four entries, and their four sums do not wait for each other.
`start` and `stop` count block rows.
"""

from __future__ import annotations

import numpy as np
from numba import uint64

from ..arrays import Vector
from .compiled import Csr, allocating, inlined, kernel


@inlined
def _rows(M: Csr, i: int, x: Vector) -> tuple[float, float]:
    indptr, indices, data = M
    a = b = c = d = 0.0
    k, end = uint64(indptr[i]), uint64(indptr[i + uint64(1)])
    while k < end:
        j, at = uint64(2) * indices[k], uint64(4) * k
        first, second = x[j], x[j + uint64(1)]
        a += data[at] * first
        b += data[at + uint64(1)] * second
        c += data[at + uint64(2)] * first
        d += data[at + uint64(3)] * second
        k += uint64(1)
    return a + b, c + d


@kernel
def product(start: int, stop: int, M: Csr, x: Vector, out: Vector) -> None:
    for i in range(uint64(start), uint64(stop)):
        out[i + i], out[i + i + uint64(1)] = _rows(M, i, x)


@kernel
def add_product(
    start: int, stop: int, base: Vector, sign: float, M: Csr, x: Vector, out: Vector
) -> None:
    for i in range(uint64(start), uint64(stop)):
        upper, lower = _rows(M, i, x)
        p, q = i + i, i + i + uint64(1)
        out[p], out[q] = base[p] + sign * upper, base[q] + sign * lower


@kernel
def relax(
    start: int, stop: int, M: Csr, scale: Vector, r: Vector, x: Vector, weight: float, out: Vector
) -> None:
    for i in range(uint64(start), uint64(stop)):
        upper, lower = _rows(M, i, x)
        p, q = i + i, i + i + uint64(1)
        out[p] = x[p] + weight * scale[p] * (r[p] - upper)
        out[q] = x[q] + weight * scale[q] * (r[q] - lower)


@allocating
def fill_product(start: int, stop: int, X: Csr, Y: Csr, seen: Vector, out: Csr) -> None:
    indptr, indices, data = out
    left, right, sums = X[2].reshape(-1, 4), Y[2].reshape(-1, 4), data.reshape(-1, 4)
    place = seen.astype(np.int64)
    for i in range(start, stop):
        first = end = np.int64(indptr[i])
        for k in range(X[0][i], X[0][i + 1]):
            j, a, b, c, d = X[1][k], left[k, 0], left[k, 1], left[k, 2], left[k, 3]
            for q in range(Y[0][j], Y[0][j + uint64(1)]):
                column = Y[1][q]
                if place[column] < first:
                    place[column], indices[uint64(end)] = end, column
                    end += 1
                at = uint64(place[column])
                sums[at, 0] += a * right[q, 0] + b * right[q, 2]
                sums[at, 1] += a * right[q, 1] + b * right[q, 3]
                sums[at, 2] += c * right[q, 0] + d * right[q, 2]
                sums[at, 3] += c * right[q, 1] + d * right[q, 3]
