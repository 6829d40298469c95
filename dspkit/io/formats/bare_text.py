"""Text with no banner: entries with or without a size line, a dense table, or a plain column."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import IO, Any

import numpy as np

from ...framework.file_formats import Contents, File, FileFormat
from ...linalg.arrays import Matrix, Vector
from ..entries import Entries
from ..limits import require_size
from ..text import Text

ADD_A_BANNER = "Add a Matrix Market banner and size line."
FEWEST_WRAPPED = 4  # narrower rows are entries, or an index and a value
SURE_INDEX_TITLES = "index", "id", "idx", "row", "node", "dof"
INDEX_TITLES = *SURE_INDEX_TITLES, "", "i", "k", "n", "no", "unnamed: 0"
ROW_TITLES, COLUMN_TITLES = ("i", "r", "row", "rows"), ("j", "c", "col", "cols", "column")


class BareText(FileFormat):
    """Numbers with no banner: entries, a table or a column."""

    name = "text"
    rank = 0
    vector_endings = (".txt",)

    def recognises(self, file: File) -> bool:
        return True

    def read(self, file: File) -> Contents:
        return read_bare(Text.of(file), file.length)

    def write_vectors(self, stream: IO[bytes], ending: str, x: Vector, name: str) -> None:
        np.savetxt(stream, x, "%.17g")


def read_bare(text: Text, length: int | None, titles: Sequence[str] = ()) -> Contents:
    """`length` is the number of rows expected of a right-hand side."""
    head = list(islice(text.rows(), 3))
    if not head:
        raise text.error(1, "the file is empty." if not len(text.data) else "it holds no numbers.")
    first = head[0][0]
    widths = [_width(words, length is not None and len(head) > 1) for _, words in head]
    matrix: Matrix | Vector | None = None if titles else _wrapped(text, length, widths)
    if matrix is None and widths[:2] == [2, 1]:
        matrix = _sized_array(text, *head[0])
    elif matrix is None and widths[:2] == [2, 3]:
        matrix = _sized_entries(text, *head[0])
    elif matrix is None:
        table = text.table(first - 1, widths[0], f"a row of {widths[0]}, like line {first},")
        table, names = _indices_first(table, [title.lower() for title in titles])
        matrix = _meaning(text, first, table, length, names)
    return text.contents(matrix, first)


def _wrapped(text: Text, length: int | None, widths: list[int]) -> Vector | None:
    """A vector that is broken into lines, as by MFEM, perhaps after its length, as by FreeFEM."""
    if length is None or len(widths) < 2 or max(widths) < FEWEST_WRAPPED:
        return None
    rows = list(islice(text.rows(), length // FEWEST_WRAPPED + 3))
    counted = rows[0][1] == [str(length)]
    *full, last = (len(words) for _, words in rows[counted:])
    if sum(full) + last != length or len({*full}) > 1 or last > max(full, default=last):
        return None
    text.note(rows[0][0], "the numbers are read as one vector, line after line.")
    return np.concatenate([text.numbers(*row) for row in rows[counted:]])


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


def _sized_entries(text: Text, line: int, words: list[str]) -> Matrix:
    rows, second = text.integers(line, ",".join(words).split(","), "the size, the entries")
    table = text.table(line, 3, "an entry (row, column, value)")
    if second not in (rows, len(table)) and table[:, 1].max() <= rows < second:
        raise text.error(line, f"it promises {second} entries, and {len(table)} follow.")
    counted = second == len(table) and table[:, 1].max() <= rows
    text.note(line, f"it is read as the rows and the {'entries' if counted else 'columns'}.")
    return _entries(text, line, line, (rows, rows if counted else second), table)


def _indices_first(table: Vector, titles: list[str]) -> tuple[Vector, list[str]]:
    """Titles name the columns of indices, wherever those stand."""
    if len(titles) != table.shape[1]:
        return table, titles
    for names in [(ROW_TITLES, COLUMN_TITLES)] * (len(titles) == 3) + [(SURE_INDEX_TITLES,)]:
        places = [[k for k, title in enumerate(titles) if title in kind] for kind in names]
        if all(len(found) == 1 for found in places):
            first = [found[0] for found in places]
            order = first + [k for k in range(len(titles)) if k not in first]
            return table[:, order], [titles[k] for k in order]
    return table, titles


def _meaning(
    text: Text, first: int, table: Vector, length: int | None, titles: list[str]
) -> Matrix | Vector:
    rows, width = table.shape
    if width == 1 and length is not None and rows - 1 == table[0, 0] == length:
        text.note(first, "the first number is read as the length.")
        return table[1:]
    indices = table[:, :2]
    listed = width == 3 and not ((indices != np.floor(indices)) | (indices < 0)).any()
    numbered = not titles and np.array_equal(table[0], np.arange(width))
    if numbered and rows - 1 == (length or width) and (length or not listed):
        text.note(first, "the line is read as column titles, as pandas numbers them.")
        return table[1:]
    named = listed and bool(titles) and titles[0] in ROW_TITLES and titles[1] in COLUMN_TITLES
    if not listed or (titles and not named and rows == (length or width)):
        return _without_index(text, first, table, length, titles)
    count = table[0, 2]
    sized = (
        not titles and rows > 1 and count == int(count) > 0 and (indices[1:] <= indices[0]).all()
    )
    if rows == length and not (sized and count == rows - 1 and table[0, 0] == length):
        return _without_index(text, first, table, length, titles)
    if sized and count == rows - 1:
        text.note(first, "there is no banner, so this is read as the size of a general matrix.")
        return _entries(text, first, first, table[0, :2], table[1:])
    if sized or (rows == 3 and not named):
        other = (
            f"the size of {count:.0f} entries, but {rows - 1} follow" if sized else "a dense row"
        )
        raise text.error(first, f"this could be an entry, or {other}. {ADD_A_BANNER}")
    text.note(first, "there is no banner, so each line is read as row, column and value.")
    return _entries(text, first, first - 1, indices.max(axis=0) + (indices.min() == 0), table)


def _without_index(
    text: Text, line: int, table: Vector, length: int | None, titles: list[str]
) -> Vector:
    """A first column that counts the rows is no right-hand side, and no column of a square K."""
    rows, width = table.shape
    counts = rows > 1 and table[0, 0] in (0, 1) and (np.diff(table[:, 0]) == 1).all()
    titled = bool(titles) and titles[0] in INDEX_TITLES
    if width < 2 or not (rows == length or (length is None and width == rows + 1 > 3)):
        return table
    if (
        titled
        and length
        and not counts
        and np.array_equal(np.sort(table[:, 0]) - table[:, 0].min(), np.arange(rows))
    ):
        text.note(line, "the rows are put in the order of the index in column 1.")
        return table[np.argsort(table[:, 0]), 1:]
    if not (counts or (titled and titles[0] == "index")):
        return table
    if titles and not titled:
        text.note(line, f"column 1 looks like an index, but is kept for its title, {titles[0]!r}.")
        return table
    entries = width == 3 and (table[:, 1] == table[0, 0]).all()  # rows of (i, 1, value)
    text.note(line, "column 1 is read as an index, and left out.")
    return table[:, 1 + entries :]


def _entries(text: Text, line: int, after: int, shape: Any, table: Vector) -> Matrix:
    size = int(shape[0]), int(shape[1])
    require_size(text.place(line), *size, len(table))
    return Entries.from_table(text, after, size, table).general()
