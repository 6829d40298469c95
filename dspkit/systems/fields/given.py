"""Fields as users give them: their sizes, a label for each unknown, or a grid of blocks."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from ...errors import InputError
from ...linalg.arrays import Indices, Matrix, as_csr
from ...parameters import checked, whole

MOST_FIELDS = 3


def parse_fields(fields: Any, size: int) -> Indices:
    """Return each unknown's field, from 0. Fields are numbered as their labels sort."""
    try:
        given = np.ravel(fields.split(",") if isinstance(fields, str) else fields)
    except ValueError:
        raise InputError("fields must be one flat list, of sizes or of labels.") from None
    if len(given) > MOST_FIELDS or (len(given) == size and not _add_up(given, size)):
        return _from_labels(given, size)
    if len(given) < 2:
        raise InputError(
            f"fields must be two or three sizes, or a label for each unknown, not {fields!r}."
        )
    sizes = [checked("A field's size", part, whole(0)) for part in given.tolist()]
    if sum(sizes) != size:
        listed = ", ".join(map(str, sizes))
        raise InputError(
            f"The fields {listed} add up to {sum(sizes)}, but the matrix is {size} × {size}."
        )
    return _from_labels(np.repeat(np.arange(len(sizes)), sizes), size)


def checked_grid(grid: Any) -> list[list[Matrix]]:
    """Return a 2 × 2 or 3 × 3 grid as CSR arrays, with zero blocks in place of None."""
    try:
        rows = [list(row) for row in grid]
    except TypeError:
        rows = []
    if len(rows) not in (2, 3) or any(len(row) != len(rows) for row in rows):
        raise InputError(
            "The blocks must be a 2 × 2 or 3 × 3 grid, as a list of rows, with None for zero."
        )
    blocks = {
        (i, j): as_csr(M, f"Block ({i + 1}, {j + 1})")
        for i, row in enumerate(rows)
        for j, M in enumerate(row)
        if M is not None
    }
    sizes = [_size_of_field(blocks, field) for field in range(len(rows))]
    return [
        [blocks.get((i, j), sp.csr_array((height, width))) for j, width in enumerate(sizes)]
        for i, height in enumerate(sizes)
    ]


def _size_of_field(blocks: dict[tuple[int, int], Matrix], field: int) -> int:
    claims = [
        (M.shape[axis], f"block ({place[0] + 1}, {place[1] + 1}) has {M.shape[axis]} {word}")
        for place, M in blocks.items()
        for axis, word in enumerate(["rows", "columns"])
        if place[axis] == field
    ]
    if not claims:
        raise InputError(f"Every block of field {field + 1} is None, so its size is unknown.")
    for size, claim in claims:
        if size != claims[0][0]:
            raise InputError(f"Field {field + 1} has no one size: {claims[0][1]}, but {claim}.")
    return claims[0][0]


def _add_up(given: Indices, size: int) -> bool:
    """On two or three unknowns, numbers are sizes if they can be."""
    words = [str(part).strip().removesuffix(".0") for part in given.tolist()]
    return all(word.isdecimal() and int(word) for word in words) and sum(map(int, words)) == size


def _from_labels(labels: Indices, size: int) -> Indices:
    if len(labels) != size:
        raise InputError(
            f"fields has {len(labels)} entries. Give two or three sizes, or a label for each of "
            f"the {size} unknowns."
        )
    if labels.dtype.kind == "f" and not np.isfinite(labels).all():
        raise InputError(
            f"The label of unknown {np.argmin(np.isfinite(labels)) + 1} is not finite."
        )
    names, numbers = np.unique(
        labels.astype(str) if labels.dtype == object else labels, return_inverse=True
    )
    if not 2 <= len(names) <= MOST_FIELDS:
        listed = ", ".join(map(str, names[:5].tolist())) + ", …" * (len(names) > 5)
        raise InputError(
            f"A system has two or three fields, but these labels name {len(names)}: {listed}."
        )
    return numbers.astype(np.int8)
