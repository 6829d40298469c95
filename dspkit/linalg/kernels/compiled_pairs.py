"""The loops of `compiled` for matrices of 2 × 2 blocks, as the two tangents of a director give.

One index serves four entries, and their four sums do not wait for each other.
`start` and `stop` count block rows.
"""

from __future__ import annotations

from numba import uint64

from ..arrays import Vector
from .compiled import Csr, inlined, kernel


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
