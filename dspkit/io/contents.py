"""What any reader returns, and the limits that they all keep."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError

FIELDS_KEY = "dspkit_fields"  # the name under which a saved system keeps its fields
LARGEST_SIZE = 500_000_000
# Rows cost memory even when they are empty, so a short file may not claim very many.
ROWS_WITHOUT_ENTRIES = 10_000_000


@dataclass
class Contents:
    """The arrays of one file by name. A format without names calls its array "K".

    `shape_place` says where the file gives the shape. `pattern_place` says where it declares
    that it holds no values, if it does.
    """

    name: str
    arrays: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    shape_place: str | None = None
    pattern_place: str | None = None


def require_size(place: str, rows: int, columns: int, entries: int) -> None:
    """Refuse a shape past the limits, before anything is allocated for it."""
    longest = max(rows, columns)
    if min(rows, columns, entries) < 0:
        raise InputError(f"{place}: a size is negative.")
    if longest > LARGEST_SIZE:
        raise InputError(
            f"{place}: the size {rows} × {columns} is past the limit of {LARGEST_SIZE:,} rows."
        )
    if longest > ROWS_WITHOUT_ENTRIES + 2 * entries:
        raise InputError(
            f"{place}: the size {rows} × {columns}, with only {entries} entries, is past the "
            f"limit of {ROWS_WITHOUT_ENTRIES:,} empty rows."
        )


def complex_refusal(place: str) -> InputError:
    return InputError(f"{place}: the values are complex. dspkit solves real systems only.")
