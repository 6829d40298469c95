"""Text with no banner: entries with or without a size line, a dense table, or a plain column."""

from __future__ import annotations

from itertools import islice

import numpy as np

from ..linalg.arrays import Matrix, Vector
from .contents import Contents, require_size
from .entries import Entries
from .text import Text

ADD_A_BANNER = "Add a Matrix Market banner and size line."


def read_bare(text: Text, length: int | None) -> Contents:
    """`length` is the number of rows expected of a right-hand side."""
    head = list(islice(text.rows(), 3))
    if not head:
        raise text.error(1, "the file is empty." if not len(text.data) else "it holds no numbers.")
    if len(head) > 1 and all(word.strip('"').isidentifier() for word in _names(head[0][1])):
        text.note(head[0][0], "the line is read as column titles.")
        del head[0]
    first = head[0][0]
    widths = [_width(words, length is not None and len(head) > 1) for _, words in head]
    matrix: Matrix | Vector
    if len(head) > 1 and widths[:2] == [2, 1]:
        matrix = _sized_array(text, *head[0])
    else:
        table = text.table(first - 1, widths[0], f"a row of {widths[0]}, like line {first},")
        matrix = _meaning(text, first, table, length)
    return Contents(text.name, {"K": matrix}, text.notes, text.place(first))


def _names(words: list[str]) -> list[str]:
    """Words that spell no number, such as nan, must not pass for titles."""
    names = ",".join(words).split(",")
    return ["0" if name.lower() in ("nan", "inf", "infinity", "na") else name for name in names]


def _width(words: list[str], column: bool) -> int:
    """A lone word with commas is a row of CSV, unless it can be one number of a column."""
    if len(words) > 1 or (column and words[0].count(",") == 1 and "." not in words[0]):
        return len(words)
    return words[0].count(",") + 1


def _sized_array(text: Text, line: int, words: list[str]) -> Vector:
    rows, columns = text.numbers(line, ",".join(words).split(",")[:2])
    values = text.table(line, 1, "one value")
    if min(rows, columns) < 1 or rows % 1 or columns % 1 or rows * columns != len(values):
        raise text.error(line, f"this is not the size of the {len(values)} values. {ADD_A_BANNER}")
    text.note(line, "there is no banner, so the values are read column after column.")
    return values.reshape(int(columns), int(rows)).T


def _meaning(text: Text, first: int, table: Vector, length: int | None) -> Matrix | Vector:
    rows, width = table.shape
    if width == 1 and length is not None and rows - 1 == table[0, 0] == length:
        text.note(first, "the first number is read as the length.")
        return table[1:]
    indices = table[:, :2]
    if width != 3 or (indices != np.floor(indices)).any() or (indices < 0).any():
        return table
    count = table[0, 2]
    sized = bool(rows > 1 and count == int(count) > 0 and (indices[1:] <= indices[0]).all())
    if rows == length and not (sized and count == rows - 1 and table[0, 0] == length):
        return table
    if sized and count == rows - 1:
        text.note(first, "there is no banner, so this is read as the size of a general matrix.")
        after, shape, table = first, table[0, :2], table[1:]
    elif sized or rows == 3:
        other = (
            f"the size of {count:.0f} entries, but {rows - 1} follow" if sized else "a dense row"
        )
        raise text.error(first, f"this could be an entry, or {other}. {ADD_A_BANNER}")
    else:
        text.note(first, "there is no banner, so each line is read as row, column and value.")
        after, shape = first - 1, indices.max(axis=0) + (indices.min() == 0)
    size = int(shape[0]), int(shape[1])
    require_size(text.place(first), *size, len(table))
    entries = Entries.from_table(text, after, size, table)
    if size[0] == size[1] and (entries.i < entries.j).any() != (entries.i > entries.j).any():
        raise text.error(
            first,
            f"only one triangle is stored, and nothing says whether to mirror it. {ADD_A_BANNER}",
        )
    return entries.general()
