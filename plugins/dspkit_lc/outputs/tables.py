"""Rows of figures as CSV."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any


def as_csv(columns: Sequence[str], points: Sequence[Mapping[str, Any]]) -> str:
    """A figure that a cell lacks, such as a transmission without light, is left empty."""
    cells = (["" if p.get(key) is None else str(p[key]).lower() for key in columns] for p in points)
    return "".join(",".join(row) + "\n" for row in [columns, *cells])
