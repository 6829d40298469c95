"""Tell cheaply whether a matrix has been changed in place."""

from __future__ import annotations

import zlib

import numpy as np

from .arrays import Matrix, Vector
from .kernels.pieces import over_pieces

# Odd, so that negating or doubling every entry cannot cancel in a row's sum.
WIDTH = 1021


def fingerprint(*matrices: Matrix) -> list[int]:
    return [_checksum(part) for M in matrices for part in (M.data, M.indices, M.indptr)]


def _checksum(values: Vector) -> int:
    """Lay the bits out as a table and hash its row and column sums, at the speed of memory."""
    words = np.ascontiguousarray(values).view(f"u{values.itemsize}")
    whole = len(words) - len(words) % WIDTH
    checksum, table = zlib.crc32(words[whole:].data), words[:whole].reshape(-1, WIDTH)

    def sums(rows: slice) -> list[Vector]:
        return [table[rows].sum(axis, dtype=words.dtype) for axis in (0, 1)]

    for piece in over_pieces(sums, len(table), whole) if whole else ():
        checksum = zlib.crc32(np.concatenate(piece).data, checksum)
    return checksum
