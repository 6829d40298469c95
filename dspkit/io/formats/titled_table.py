"""Tables with titles, row labels or quotes, as pandas, R and spreadsheets write them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from ...framework.file_formats import Contents, File, FileFormat
from ...linalg.arrays import Vector
from ..text import FAILED_CELL, NUMBER, Text
from .bare_text import read_bare

DELIMITERS = "\t", ";", ","
DELIMITER_LINE = '"?sep='  # Excel's first line may name its delimiter
NOT_TITLES = "nan", "inf", "infinity", "na"


class TitledTable(FileFormat):
    """CSV, with titles, row labels or quotes."""

    name = "csv"
    rank = 10
    vector_endings = (".csv",)

    def recognises(self, file: File) -> bool:
        lines = _lines(file.head)
        if not lines:
            return False
        titled = len(lines) > 1 and _are_titles(_cells(lines[0], _delimiter(lines)))
        return titled or '"' in lines[0] or bool(re.match(DELIMITER_LINE, file.head))

    def read(self, file: File) -> Contents:
        text, head = Text.of(file), _lines(file.head)
        delimiter, titles = _delimiter(head), list[str]()
        plain, written, labels = io.BytesIO(), 0, None
        for line, content in _rows(text):
            cells = _cells(content, delimiter)
            if not any(cells):
                continue
            if not (written or titles) and _are_titles(cells):
                text.note(line, "the line is read as column titles.")
                titles = cells
                continue
            if labels is None:  # R's write.table gives the labels no title
                if delimiter is None and len(titles) > len(cells):  # titles of several words
                    titles = [" ".join(titles)] * len(cells)
                short = len(cells) == len(titles) + 1 > 1
                labels = short or (len(cells) > 1 and (titles[:1] == [""] or _is_title(cells[0])))
                titles = titles[labels and not short :]
            if len(cells) < len(titles) + labels or "" in cells[labels:]:
                raise text.error(line, "a cell is empty.")
            # Each row keeps its line, so that messages name the right one.
            plain.write(b"\n" * (line - max(written, 1)) + " ".join(cells[labels:]).encode())
            written = line
        numbers = Text(file.name, plain.getvalue())
        contents = read_bare(numbers, file.length, titles)
        contents.notes[:0] = text.notes
        return contents

    def write_vectors(self, stream: IO[bytes], ending: str, x: Vector, name: str) -> None:
        np.savetxt(stream, x, "%.17g", ",")


def _is_data(line: str) -> bool:
    comment = line.lstrip().startswith(("#", "%", "!", "//")) and not FAILED_CELL.match(line)
    return bool(line.strip(" \t,;")) and not comment and not re.match(DELIMITER_LINE, line)


def _lines(head: str) -> list[str]:
    return [line for line in head.split("\n") if _is_data(line)]


def _rows(text: Text) -> Iterator[tuple[int, str]]:
    """Lines come stripped, so a leading tab is put back: it stands for an empty title."""
    start = 0
    for line, content, end in text.lines():
        raw = text.data[start:end].rstrip().splitlines()[-1:]
        if _is_data(content):
            yield line, "\t" * (raw[0][:1] == b"\t" if raw else 0) + content
        start = end


def _delimiter(lines: list[str]) -> str | None:
    """Return None for blanks, and for one column, whose commas are then decimal."""
    first, second = (re.sub('"[^"]*"', "x", line) for line in (lines * 2)[:2])
    found = next((mark for mark in DELIMITERS if mark in first), None)
    return (
        found
        or next((mark for mark in DELIMITERS[:2] if mark in second.strip()), None)
        or ("," if "," in second and "." in second.partition(",")[2] else None)
    )


def _cells(line: str, delimiter: str | None) -> list[str]:
    if '"' not in line:
        cells = line.split(delimiter)
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
        except csv.Error:
            cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _are_titles(cells: list[str]) -> bool:
    """pandas numbers its columns, and then only the empty corner tells."""
    corner = len(cells) > 1 and not cells[0]
    worded = bool(cells) and _is_title(cells[0]) and not any(map(NUMBER.fullmatch, cells))
    return corner or worded or cells[:1] == ["index"]


def _is_title(cell: str) -> bool:
    named = bool(re.match(r"[^\W\d]|\.\.\.\d", cell)) and cell.isprintable()
    return named and cell.lower() not in NOT_TITLES
