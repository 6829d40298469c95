"""MFEM's SparseMatrix::Print: `[row i]`, then `(j,value)` pairs, which may go on for lines."""

from __future__ import annotations

import re

from ...framework.file_formats import Contents, File, FileFormat
from ..printed import PrintedEntries
from ..text import Text


class Mfem(FileFormat):
    """MFEM's SparseMatrix::Print."""

    name = "mfem"
    rank = 20

    def recognises(self, file: File) -> bool:
        return bool(re.match(r"\s*\[row \+?0\]", file.head))

    def read(self, file: File) -> Contents:
        text = Text.of(file)
        if not re.search(r"\(\d+,", file.head):
            raise text.error(
                1, "this is MFEM's print of a dense matrix. Write it with PrintMatlab."
            )
        entries = PrintedEntries(text)
        for line, content, _ in text.lines():
            if row := re.match(r"\[row \+?(\d+)\]", content, re.ASCII):
                entries.start_row(line, row[1])
            entries.add_all(line, content[row.end() if row else 0 :], r"\((\d+),([^()]*)\)")
        return text.contents(entries.matrix(1), 1)
