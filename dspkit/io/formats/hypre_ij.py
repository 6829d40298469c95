"""hypre's IJ matrices and vectors. Each rank writes its own file: NAME.00000, NAME.00001 and so on.

A file's first line gives the first and last of its rows, and for a matrix of its columns too.
"""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ...framework.file_formats import Contents, File, FileFormat
from ...linalg.arrays import Indices, Vector
from ..entries import Entries
from ..limits import require_size
from ..streams import read_bytes
from ..text import Text

VALUE = r"[-+]?\d\.\d+e[-+]\d+"
START = rf"\s*(?:\d+ -?\d+ \d+ -?\d+\s*\n\d+ \d+ \S+|(\d+) \d+\s*\n\1 {VALUE})\s*(\n|$)"
FIRST_PART = ".00000"


class HypreIJ(FileFormat):
    """hypre's IJ print, from any number of ranks."""

    name = "hypre-ij"
    rank = 20

    def recognises(self, file: File) -> bool:
        return bool(re.match(START, file.head))

    def read(self, file: File) -> Contents:
        texts = [Text.of(part) for part in _parts(file)]
        lines = [next(text.rows(), (1, [])) for text in texts]
        vector = len(lines[0][1]) == 2
        names = "first row, last row" + ", first column, last column" * (not vector)
        bounds = [text.integers(*line, names) for text, line in zip(texts, lines, strict=True)]
        first = bounds[0][0]
        if first > 1:
            raise texts[0].error(
                1, f"its rows start at {first}. Give the file that ends in .00000."
            )
        for text, before, own in zip(texts[1:], bounds, bounds[1:], strict=False):
            if own[0] != before[1] + 1:
                raise text.error(1, f"its rows do not follow row {before[1]} of the file before.")
        shape = bounds[-1][1] + 1 - first, 1 if vector else bounds[-1][3] + 1 - first
        parts = [
            _entries(text, line, own, shape, first)
            for text, (line, _), own in zip(texts, lines, bounds, strict=True)
        ]
        i, j, values = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        contents = texts[0].contents(sp.csr_array((values, (i, j)), shape=shape), 1)
        if len(texts) > 1:
            contents.notes.append(
                f"{file.name} was joined with the files of {len(texts) - 1} more rank(s)."
            )
        return contents


def _parts(file: File) -> Iterator[File]:
    yield file
    stem = (file.path or "").removesuffix(FIRST_PART)
    for rank in itertools.count(1):
        if stem == (file.path or "") or not os.path.isfile(path := f"{stem}.{rank:05}"):
            return
        yield File(path, read_bytes(path))


def _entries(
    text: Text, line: int, bounds: list[int], shape: tuple[int, int], first: int
) -> tuple[Indices, Indices, Vector]:
    table = text.table(line, len(bounds) // 2 + 1, "an entry of hypre's IJ format")
    require_size(text.place(line), *shape, len(table))
    if len(bounds) == 2:
        if len(table) != bounds[1] + 1 - bounds[0]:
            raise text.error(
                line, f"it promises rows {bounds[0]} to {bounds[1]}, and {len(table)} follow."
            )
        table = np.insert(table, 1, first, axis=1)
    elif table[:, 1].max(initial=0) >= shape[1] + first:
        raise text.error(
            line, "it reaches past the last column, so another rank's file is missing."
        )
    entries = Entries.from_table(text, line, shape, table, first)
    return entries.i, entries.j, entries.values
