"""Fields as users state them: by sizes, by a label for each unknown, or as a grid of blocks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...errors import InputError
from ...linalg.arrays import Indices, Matrix, as_csr, is_sparse
from ...parameters import checked, whole
from ..layout import consecutive, labels_of_sizes

# Up to this many fields may be as small as one unknown each. More, with under two unknowns each on
# average, are a mistake: a list of node numbers, or a label 1 for every unknown.
MOST_TINY_FIELDS = 16

Place = tuple[int, int]


def parse_blocks(blocks: Sequence[int] | str, size: int) -> tuple[int, int, int]:
    """Read the sizes of the arrow's blocks.

    Parameters
    ----------
    blocks : sequence of int or str
        The sizes n, m and p, as numbers or as the text "N,M,P".
    size : int
        The number of unknowns, which the sizes must add up to.

    Returns
    -------
    tuple of int
        The sizes (n, m, p).

    Raises
    ------
    InputError
        If these are not three whole numbers with that sum.
    """
    parts = blocks.split(",") if isinstance(blocks, str) else np.ravel(blocks).tolist()
    if len(parts) != 3:
        raise InputError(f"blocks must be three sizes N,M,P, not {blocks!r}.")
    n, m, p = (
        checked(f"The block size {name}", part, whole(least))
        for name, part, least in zip("nmp", parts, (1, 0, 0), strict=True)
    )
    _require_sum("blocks", [n, m, p], size)
    return n, m, p


def parse_fields(fields: Any, size: int) -> Indices:
    """Return each unknown's field, from 0. Fields are numbered as their labels sort.

    A list with one entry for each unknown holds labels, and any other holds sizes. An empty field
    gets no number.
    """
    try:
        given = np.ravel(fields.split(",") if isinstance(fields, str) else fields)
    except ValueError:
        raise InputError("fields must be one flat list, of sizes or of labels.") from None
    if len(given) == size and not _are_single_unknowns(given):
        return _from_labels(given)
    if len(given) > MOST_TINY_FIELDS and len(given) > size / 2:
        raise InputError(
            f"fields has {len(given)} entries. Give the fields' sizes, or a label for each of "
            f"the {size} unknowns."
        )
    sizes = [checked("A field's size", part, whole(0)) for part in given.tolist()]
    _require_sum("fields", sizes, size)
    return labels_of_sizes([each for each in sizes if each])


def square_grid(grid: Any) -> list[list[Any]]:
    """Return the grid as N lists of N blocks, each as the caller gave it."""
    try:
        rows = (
            [list(row) for row in grid] if isinstance(grid, Sequence) or _holds_blocks(grid) else []
        )
    except TypeError:
        rows = []
    if not rows or any(len(row) != len(rows) for row in rows):
        raise InputError(
            "The blocks must be a square grid: a list of N rows, each a list of N blocks, with "
            "None for a zero block."
        )
    return rows


def checked_grid(grid: list[list[Any]]) -> list[list[Matrix]]:
    """Return the blocks as CSR arrays. None and the scalar 0 are zero blocks of any shape."""
    given = {(i, j): M for i, row in enumerate(grid) for j, M in enumerate(row) if not _is_zero(M)}
    blocks = {(i, j): _as_matrix(M, f"Block ({i + 1}, {j + 1})") for (i, j), M in given.items()}
    for (i, j), M in blocks.items():
        if _is_flat(given[i, j]) and _is_column(blocks, given, (i, j)):
            blocks[i, j] = as_csr(M.T, "The block")
    sizes = [_size_of_field(blocks, field) for field in range(len(grid))]
    return [
        [blocks.get((i, j), sp.csr_array((height, width))) for j, width in enumerate(sizes)]
        for i, height in enumerate(sizes)
    ]


def _holds_blocks(grid: Any) -> bool:
    return isinstance(grid, np.ndarray) and (grid.dtype == object or grid.ndim == 4)


def _is_zero(M: Any) -> bool:
    return M is None or (np.isscalar(M) and M == 0)


def _is_flat(M: Any) -> bool:
    return np.ndim(M) == 1


def _as_matrix(M: Any, name: str) -> Matrix:
    """As in `np.block`, a scalar is a 1 × 1 block, and a 1-D array is a row."""
    if is_sparse(M):
        return as_csr(M.reshape(1, -1) if M.ndim == 1 else M, name)
    try:
        padded = np.atleast_2d(M) if not hasattr(M, "matvec") else M
    except ValueError:  # it is ragged, which `as_csr` puts into words
        padded = M
    return as_csr(padded, name)


def _is_column(blocks: dict[Place, Matrix], given: dict[Place, Any], place: Place) -> bool:
    """A 1-D array is a column where the 2-D blocks give its block row more than one row."""
    field = place[0]
    return any(
        M.shape[axis] > 1
        for other, M in blocks.items()
        for axis in (0, 1)
        if other[axis] == field and not _is_flat(given[other])
    )


def _size_of_field(blocks: dict[Place, Matrix], field: int) -> int:
    claims = [
        (M.shape[axis], f"block ({place[0] + 1}, {place[1] + 1}) has {M.shape[axis]} {word}")
        for place, M in blocks.items()
        for axis, word in enumerate(["rows", "columns"])
        if place[axis] == field
    ]
    if not claims:
        raise InputError(f"Every block of field {field + 1} is None or 0, so its size is unknown.")
    for size, claim in claims:
        if size != claims[0][0]:
            raise InputError(f"Field {field + 1} has no one size: {claims[0][1]}, but {claim}.")
    return claims[0][0]


def _require_sum(what: str, sizes: list[int], size: int) -> None:
    if sum(sizes) != size:
        listed = ", ".join(map(str, sizes))
        raise InputError(
            f"The {what} {listed} add up to {sum(sizes)}, but the matrix is {size} × {size}."
        )


def _are_single_unknowns(given: Indices) -> bool:
    """On a tiny system, a 1 for each unknown is a list of sizes."""
    if len(given) > MOST_TINY_FIELDS:
        return False
    return all(str(part).strip() in ("1", "1.0") for part in given.tolist())


def _from_labels(labels: Indices) -> Indices:
    if labels.dtype.kind == "f" and not np.isfinite(labels).all():
        raise InputError(
            f"The label of unknown {np.argmin(np.isfinite(labels)) + 1} is not finite."
        )
    numbers = consecutive(labels.astype(str) if labels.dtype == object else labels)
    if (count := int(numbers.max()) + 1) > max(MOST_TINY_FIELDS, len(labels) / 2):
        raise InputError(
            f"These labels name {count} fields for {len(labels)} unknowns. Give all unknowns of "
            "one field, such as the velocity, the same label."
        )
    return numbers
