"""deal.II's SparseMatrix::print: `(i,j) value` on each line, or `i,j:value` across one."""

from __future__ import annotations

import re

from ...framework.file_formats import Contents, File, FileFormat
from ..printed import PrintedEntries
from ..text import Text

ENTRIES = r"\((\d+),(\d+)\) +(\S+)", r"(\d+),(\d+):(\S+)"


class DealII(FileFormat):
    """deal.II's print."""

    name = "deal.II"
    rank = 20

    def recognises(self, file: File) -> bool:
        return bool(re.match(r"\s*(\(\d+,\d+\) +[^(\s]|\d+,\d+:)", file.head))

    def read(self, file: File) -> Contents:
        text = Text.of(file)
        entries, entry = PrintedEntries(text), ENTRIES[not file.head.lstrip().startswith("(")]
        for line, content, _ in text.lines():
            entries.add_all(line, content, entry)
        return text.contents(entries.matrix(1), 1)
