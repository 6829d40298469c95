"""FreeFEM's print of a matrix. `half` says that it is symmetric, with one triangle stored."""

from __future__ import annotations

import re

from ...framework.file_formats import Contents, File, FileFormat
from ..entries import Entries
from ..limits import require_size
from ..text import Text

COO = "rows, columns, entries, half, fortran, state, type"
MORSE = "rows, columns, half, entries"


class FreeFem(FileFormat):
    """FreeFEM's print of a sparse matrix, as COO or Morse."""

    name = "freefem"
    rank = 20

    def recognises(self, file: File) -> bool:
        return bool(re.match(r"\s*# +(HashMatrix Matrix|Sparse Matrix \(Morse)", file.head))

    def read(self, file: File) -> Contents:
        text = Text.of(file)
        line, words = next(text.rows(), (1, []))
        if "HashMatrix" in file.head.lstrip()[:20]:
            rows, columns, count, half, fortran, *_ = text.integers(line, words, COO)
            first = int(fortran != 0)
        else:
            (rows, columns, half, count), first = text.integers(line, words, MORSE), 1
        table = text.table(line, 3, "an entry (row, column, value)")
        if len(table) != count:
            raise text.error(line, f"it promises {count} entries, and {len(table)} follow.")
        require_size(text.place(line), rows, columns, count)
        entries = Entries.from_table(text, line, (rows, columns), table, first)
        symmetric = half and rows == columns
        return text.contents(entries.mirrored(1, line) if symmetric else entries.general(), line)
