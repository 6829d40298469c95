"""Hand entries to SciPy's fast parser, once they are proved to be spelt as it expects.

That parser skips what it does not understand, and can crash. So every line is first matched
against the plain grammar, all lines at once: a class of characters is a bit mask, a marker bit
starts on each line, and an addition carries it through a run of characters (Cameron and others,
Parallel scanning with bitstream addition, Euro-Par 2011).
"""

from __future__ import annotations

import io
from typing import Any

import numpy as np

from ..arrays import Vector
from ..kernels.threads import over_rows
from .streams import Bytes

PIECE = 2**19  # with its masks, it stays in the cache
ONE, TOP = np.uint64(1), np.uint64(63)


def parse(data: Bytes, start: int, header: str, indices: int) -> Any:
    """Return what mmread makes of the header and data[start:], or None if that is not safe.

    Each line must hold `indices` whole numbers and one real.
    """
    from scipy.io import mmread

    end = len(data)
    while end > start and data[end - 1 : end] in b" \t\r\n":
        end -= 1
    cuts = [start]
    while cuts[-1] < end:
        cuts.append(data.find(b"\n", min(cuts[-1] + PIECE, end), end) + 1 or end)
    if not all(over_rows(_all_clean, len(cuts) - 1, (end - start) // 20, data, cuts, indices)):
        return None
    try:
        return mmread(_Joined(header.encode(), memoryview(data)[start:end], b"\n"))
    except (ValueError, OverflowError, RuntimeError):
        return None


class _Joined:
    """Reads as its parts do, one after another. SciPy takes pieces of any length."""

    def __init__(self, *parts: Any) -> None:
        self._pieces = (
            bytes(part[at : at + PIECE]) for part in parts for at in range(0, len(part), PIECE)
        )

    def read(self, size: int = io.DEFAULT_BUFFER_SIZE) -> bytes:
        return next(self._pieces, b"")


def _all_clean(first: int, last: int, data: Bytes, cuts: list[int], indices: int) -> bool:
    buffer, flags = np.empty(2 * PIECE, np.uint8), np.empty(2 * PIECE, bool)
    for i in range(first, last):
        length = cuts[i + 1] - cuts[i]
        padded = (length // 64 + 1) * 64
        if padded > len(buffer):
            return False
        piece = buffer[:padded]
        piece[:length] = np.frombuffer(data, np.uint8, length, cuts[i])
        piece[length:] = ord("\n")
        scratch = flags[:padded]
        if not any(_is_clean(piece, scratch, indices, wide) for wide in (False, True)):
            return False
    return True


def _is_clean(text: Vector, scratch: Vector, indices: int, wide: bool) -> bool:
    """Match whole lines. The `wide` grammar adds tabs, CR LF and E, and takes longer."""

    def mask(characters: bytes) -> Vector:
        found = _bits(np.equal(text, characters[0], out=scratch))
        return found | mask(characters[1:]) if characters[1:] else found

    newline, blank = mask(b"\n"), mask(b" \t" if wide else b" ")
    minus, point, letter = mask(b"-"), mask(b"."), mask(b"eE" if wide else b"e")
    shifted = np.subtract(text, np.uint8(ord("0")), out=scratch.view(np.uint8))
    digit = _bits(np.less(shifted, np.uint8(10), out=scratch))
    at = _next(newline)
    at[0] |= ONE
    at = _through(at, blank)
    empty = at & ~(digit | minus | point)
    for _ in range(indices):
        at = _through(_through(at & digit, digit) & blank, blank)
    at = _through(_over(at & (digit | minus | point), minus), digit)
    at = _through(_over(at, point), digit)
    if (exponents := at & letter).any():
        power = _over(_next(exponents), minus | mask(b"+"))
        at = (at ^ exponents) | _through(power & digit, digit)
    at = _through(at, blank) | empty
    return np.array_equal(_over(at, mask(b"\r")) if wide else at, newline)


def _bits(flags: Vector) -> Vector:
    return np.packbits(flags, bitorder="little").view("<u8")


def _next(at: Vector) -> Vector:
    moved = at << ONE
    moved[1:] |= at[:-1] >> TOP
    return moved


def _over(at: Vector, optional: Vector) -> Vector:
    present = at & optional
    return (at ^ present) | _next(present)


def _through(at: Vector, run: Vector) -> Vector:
    """A marker is lost in a run that fills a whole word, and its line then fails to match."""
    total = at + run
    total[1:] += (total < run)[:-1]
    return total & ~run
