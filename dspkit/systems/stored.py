"""How a system holds the caller's blocks, and follows the changes made to them in place."""

from __future__ import annotations

import contextlib
import copy
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import scipy.sparse as sp

from ..errors import InputError
from ..linalg.arrays import Indices, Matrix, as_csr, narrow, read_only
from ..linalg.blocks import row_range, stack
from ..linalg.fingerprints import fingerprint
from ..linalg.kernels.threads import set_up_together
from .detection.pinned import without_columns
from .layout import Layout
from .one_triangle import completed

# What a copy or a pickle leaves out. The last four are in pickles of the first release.
DERIVED = "_derived", "_fixed", "K", "nodal_basis", "_operators", "_transposes"

UNSEEN = (), (), ()  # unlike any fingerprint

Derived = TypeVar("Derived")
Stored = TypeVar("Stored", bound="StoredBlocks")

_watching = ContextVar("watching", default=True)


@contextlib.contextmanager
def unwatched(wanted: bool = True) -> Iterator[None]:
    """Split matrices that nothing can change before they are used up. Each look costs a pass."""
    token = _watching.set(not wanted)
    try:
        yield
    finally:
        _watching.reset(token)


class StoredBlocks:
    """The checked blocks, and a store of what is derived from their present values."""

    given_fields: Indices | None = None  # each unknown's field in the caller's order, if stated
    _blocks_given = True
    _grid: Sequence[Sequence[Matrix]] = ()  # the caller's blocks, if K was joined from them
    _whole: Matrix | None = None  # K in block order, if the blocks were cut from it
    _seen: Any = None  # the fingerprint of the values that `_derived` stems from
    _fixed = False  # nothing can change its values, or a solver watches them itself

    def __init__(self, A: Any, B: Any = None, C: Any = None, D: Any = None) -> None:
        self.A, self.B, self.C, self.D = _checked_blocks(A, B, C, D)
        for name, block in ("A", self.A), ("D", self.D):
            completed(block, name, None, [])
        n, m, p = (M.shape[0] for M in (self.A, self.B, self.C))
        self.n, self.m, self.p = self.blocks = n, m, p
        self.size = n + m + p
        self.layout = Layout(self.blocks)

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle leaves out what can be derived again."""
        return {name: value for name, value in vars(self).items() if name not in DERIVED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        from_matrix = state.pop("_given_rows", None)  # as the first release marked it
        vars(self).update({name: value for name, value in state.items() if name not in DERIVED})
        if from_matrix:
            self._whole, self._blocks_given = state["K"], False
            self._seen = self.fingerprint()

    def fingerprint(self) -> Any:
        """Return a value that differs once a matrix has been changed in place."""
        whole = () if self._whole is None else (self._whole,)
        groups = (self.A, self.B, self.C, self.D), whole, itertools.chain(*self._grid)
        tasks = (partial(fingerprint, *matrices) for matrices in groups)
        return set_up_together(self.A.nnz, *tasks)

    def fixed(self: Stored) -> Stored:
        """Return a read-only view, which is faster as it does not look for such changes."""
        return self._twin(read_only)

    def _start_watching(self) -> None:
        if _watching.get():
            self._seen = self.fingerprint()
        else:
            self._fixed, self._derived = True, dict[str, Any]()

    def _shared_with_views(self) -> dict[str, Any]:
        """Return what is worth deriving only once for all read-only views."""
        return {}

    def _stacked(self) -> Matrix:
        A, B, C, D = self.A, self.B, self.C, self.D
        return stack([[A, B.T, C.T], [B, None, None], [C, None, -D]])

    def _kept(self, name: str, derive: Callable[[], Derived]) -> Derived:
        """Derive something once, and again whenever the matrices have changed."""
        if not self._fixed:
            self._follow_changes()
        if name not in self._derived:
            self._derived[name] = derive()
        return self._derived[name]

    def _follow_changes(self) -> None:
        now, seen = self.fingerprint(), self._seen
        if now != seen and seen is not None:
            blocks: Sequence[Matrix] = self.A, self.B, self.C, self.D
            if self._grid and now[2] != seen[2]:
                self._whole = narrow(self.layout.matrix_in(stack(self._grid)))
            if self._whole is not None and now[0] == seen[0]:  # K changed, and its blocks follow
                blocks = blocks_of(as_csr(self._whole, "The matrix"), self.layout)
            self.A, self.B, self.C, self.D = _checked_blocks(*blocks)
            if self._whole is not None and now[0] != seen[0]:
                columns = self._whole - without_columns(self._whole, self.layout.pinned)
                self._whole = as_csr(self._stacked() + columns, "The matrix")
            now = self.fingerprint()
        if now != seen or "_derived" not in vars(self):
            self._seen, self._derived = now, {}

    def _twin(self: Stored, protect: Callable[[Any], Any]) -> Stored:
        """Return this system as it is now, with `protect(array)` in place of each of its arrays."""
        if self._seen is None:  # it has only just been checked, and a first look costs time
            self._seen = UNSEEN
        elif not self._fixed:
            self._follow_changes()
        twin, layout = copy.copy(self), self.layout
        twin.A, twin.B, twin.C, twin.D = map(protect, (self.A, self.B, self.C, self.D))
        twin._grid = ()
        twin._whole, twin.given_fields, order, signs, pinned = (
            array if array is None else protect(array)
            for array in (self._whole, self.given_fields, layout.order, layout.signs, layout.pinned)
        )
        twin.layout, twin._fixed, twin._derived = (
            replace(layout, order=order, signs=signs, pinned=pinned),
            True,
            {},
        )
        if self._fixed and protect is read_only:  # a copy may be changed, so it needs its own
            twin._derived |= self._shared_with_views()
        return twin


def blocks_of(K: Matrix, layout: Layout) -> list[Matrix]:
    K, (n, m, _) = without_columns(K, layout.pinned), layout.blocks
    rows = [row_range(K, *ends) for ends in ((0, n), (n, n + m), (n + m, K.shape[0]))]
    A, others = set_up_together(
        K.nnz,
        lambda: rows[0][:, :n],
        lambda: (rows[1][:, :n], rows[2][:, :n], -rows[2][:, n + m :]),
    )
    return [A, *others]


def _checked_blocks(A: Any, *others: Any) -> list[Matrix]:
    def check_others() -> list[Matrix | None]:
        return [M if M is None else as_csr(M, k) for k, M in zip("BCD", others, strict=True)]

    A, (B, C, D) = set_up_together(getattr(A, "nnz", 0), lambda: as_csr(A, "A"), check_others)
    B, C = (sp.csr_array((0, A.shape[0])) if M is None else M for M in (B, C))
    D = sp.csr_array((C.shape[0],) * 2) if D is None else D
    n, m, p = (M.shape[0] for M in (A, B, C))
    if n == 0:
        raise InputError("A is empty.")
    for name, M, needed in ("A", A, (n, n)), ("B", B, (m, n)), ("C", C, (p, n)), ("D", D, (p, p)):
        if M.shape != needed:
            raise InputError(
                f"{name} is {M.shape[0]} × {M.shape[1]}, but must be {needed[0]} × {needed[1]}: "
                "A is n × n, B is m × n, C is p × n and D is p × p."
            )
    return [A, B, C, D]
