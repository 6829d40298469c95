"""The limits that all readers keep."""

from __future__ import annotations

from ..errors import InputError

LARGEST_SIZE = 500_000_000
# Rows cost memory even when they are empty, so a short file may not claim very many.
ROWS_WITHOUT_ENTRIES = 10_000_000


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
