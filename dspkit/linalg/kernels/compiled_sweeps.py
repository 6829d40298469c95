"""Numba loops for Gauss–Seidel on the triangles of diag(M)⁻¹M.

Each triangle's rows are stored in the order of its own sweep, as reading backwards is slow. Place k
of L holds row `order[k]`, and U is the other way round. Vectors keep M's own order.
"""

from __future__ import annotations

from numba import uint64

from ..arrays import Vector
from .compiled import Csr, _row, kernel


@kernel
def mark_slabs(M: Csr, slabs: int, queue: Vector, slab: Vector) -> None:
    """Cut a breadth-first walk into slabs of equally many entries. `slab` starts as −1."""
    indptr, indices, _ = M
    head = tail = entries = 0
    for seed in range(len(slab)):
        if slab[seed] < 0:
            slab[seed], queue[tail] = 0, seed
            tail += 1
        while head < tail:
            i = queue[head]
            head += 1
            slab[i] = entries * slabs // (len(indices) + 1)
            entries += indptr[i + 1] - indptr[i]
            for k in range(indptr[i], indptr[i + 1]):
                if slab[indices[k]] < 0:
                    slab[indices[k]], queue[tail] = 0, indices[k]
                    tail += 1


@kernel
def mark_borders(start: int, stop: int, M: Csr, slab: Vector, border: Vector) -> None:
    indptr, indices, _ = M
    for i in range(start, stop):
        foreign = False
        for k in range(indptr[i], indptr[i + 1]):
            foreign |= slab[indices[k]] != slab[i]
        border[i] = foreign


@kernel
def count_triangles(start: int, stop: int, M: Csr, place: Vector, counts: Vector) -> None:
    indptr, indices, _ = M
    for i in range(start, stop):
        earlier = later = 0
        for k in range(indptr[i], indptr[i + 1]):
            earlier += place[indices[k]] < place[i]
            later += place[indices[k]] > place[i]
        counts[0, place[i] + 1], counts[1, len(place) - place[i]] = earlier, later


@kernel
def fill_triangles(
    start: int, stop: int, M: Csr, place: Vector, inverse: Vector, L: Csr, U: Csr
) -> None:
    indptr, indices, data = M
    for i in range(start, stop):
        low, up = uint64(L[0][place[i]]), uint64(U[0][len(place) - 1 - place[i]])
        for k in range(indptr[i], indptr[i + 1]):
            j = indices[k]
            if place[j] < place[i]:
                L[1][low], L[2][low] = j, inverse[i] * data[k]
                low += uint64(1)
            elif place[j] > place[i]:
                U[1][up], U[2][up] = j, inverse[i] * data[k]
                up += uint64(1)


@kernel
def substitute(
    start: int, stop: int, order: Vector, T: Csr, scale: Vector, r: Vector, x: Vector, out: Vector
) -> None:
    """Set out = scale · r − T x. If out is x, that solves with I + T. An empty scale is 1."""
    for k in range(uint64(start), uint64(stop)):
        i = order[k]
        out[i] = (scale[i] * r[i] if len(scale) else r[i]) - _row(T, k, x)


@kernel
def left_over(
    start: int, stop: int, order: Vector, U: Csr, diagonal: Vector, x: Vector, out: Vector
) -> None:
    for k in range(uint64(start), uint64(stop)):
        i = order[k]
        out[i] = -diagonal[i] * _row(U, k, x)
