"""Rows of results as CSV."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any


def as_csv(columns: Sequence[str], points: Sequence[Mapping[str, Any]]) -> str:
    """Return a header and a line for each point. A value that is missing or None is left empty."""
    cells = (["" if p.get(key) is None else str(p[key]).lower() for key in columns] for p in points)
    return "".join(",".join(row) + "\n" for row in [columns, *cells])
