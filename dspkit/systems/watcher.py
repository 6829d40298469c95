"""Notice that the caller has changed a matrix in place, as Newton's method often does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..linalg.arrays import is_sparse
from ..linalg.fingerprints import Known, fingerprint
from .one_triangle import already_decided
from .serial import SerialStorage


@dataclass
class Handle:
    """Matrices through which the caller can change the system, and how to read it from them.

    `seen` is their fingerprint when last read. An empty one matches nothing, and None means that
    none was needed so far.
    """

    read: Callable[..., SerialStorage]
    matrices: Sequence[Any]
    seen: list[Any] | None = None


class Watcher:
    """Keeps `storage` up to date with the caller's own objects, and with blocks handed to them.

    A float64 CSR matrix is followed by itself, as the storage may share its memory. Any other was
    copied, and the caller may have reused it for another purpose. A change to one of those only
    sets `outdated`, until `current(reread=True)` asks for it.
    """

    def __init__(self, read: Callable[..., SerialStorage], *matrices: Any) -> None:
        self.storage, self.outdated = read(*matrices), False
        self._handles = {"given": Handle(read, matrices)}
        if not self._shares_all_memory():
            self._handles["given"].seen = fingerprint(*matrices)

    @property
    def fingerprint(self) -> Any:
        return self._handles["given"].seen

    def current(self, reread: bool = False) -> SerialStorage:
        """Return the storage for the matrices as they are now. It costs one pass over them."""
        checksums: Known = {}
        self.outdated = False
        for handle in self._handles.values():
            now = fingerprint(*handle.matrices, known=checksums)
            if handle.seen is None and self._shares_all_memory():
                handle.seen = now
            elif now != handle.seen and (reread or _is_followed(handle, now)):
                with already_decided():
                    self.storage = handle.read(*handle.matrices)
                self._handles = {"given": Handle(handle.read, handle.matrices, now)}
                self.outdated = False
                break
            else:
                self.outdated |= now != handle.seen
        return self.storage

    def for_one_use(self) -> SerialStorage:
        """As `current`, but a new system that shares the caller's memory is spared the pass.

        Nothing has been derived from it, so nothing can be out of date.
        """
        given = self._handles["given"]
        if given.seen is None and self._shares_all_memory():
            given.seen = []
            return self.storage
        return self.current()

    def hand_out(self, view: str) -> Any:
        """Return the storage's "K" or "arrow", and from now on watch that too."""
        if view not in self._handles:
            value = getattr(self.current(), view)
            matrices = value if view == "arrow" else [value]
            self._handles[view] = Handle(
                self.storage.with_matrices, matrices, fingerprint(*matrices)
            )
        return getattr(self.storage, view)

    def _shares_all_memory(self) -> bool:
        given, own = self._handles["given"].matrices, self.storage.matrices
        return len(given) == len(own) and all(map(_is_same_matrix, given, own))


def _is_followed(handle: Handle, now: list[Any]) -> bool:
    seen = handle.seen or [None] * len(now)
    changed = (M for M, old, new in zip(handle.matrices, seen, now, strict=True) if old != new)
    return any(map(_is_double_csr, changed))


def _is_double_csr(M: Any) -> bool:
    return is_sparse(M) and M.format == "csr" and M.dtype == np.float64


def _is_same_matrix(given: Any, own: Any) -> bool:
    if given is None:
        return True
    parts = "data", "indices", "indptr"
    return (
        _is_double_csr(given)
        and (given.shape, given.nnz) == (own.shape, own.nnz)
        and all(np.may_share_memory(getattr(given, part), getattr(own, part)) for part in parts)
    )
