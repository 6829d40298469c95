"""Octave's text format, which is what its `save` writes by default."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...framework.file_formats import Contents, File, FileFormat
from ..entries import Entries
from ..limits import require_size
from ..text import Text

KEY = r"[#%] (\w+): (.*)"
HOLDERS = "scalar struct", "struct"


@dataclass
class _Variable:
    line: int
    keys: dict[str, str]
    rows: list[tuple[int, str]] = field(default_factory=list)

    @property
    def kind(self) -> str:
        return self.keys.get("type", "").removeprefix("global ")


class Octave(FileFormat):
    """Octave's text."""

    name = "octave"
    rank = 25

    def recognises(self, file: File) -> bool:
        return bool(re.match(r"([#%].*\n|\n)*?[#%] name: .*\n[#%] type: ", file.head))

    def read(self, file: File) -> Contents:
        text, arrays = Text.of(file), {}
        holders: list[list[Any]] = []  # each open struct or cell, with the members still to come
        for variable in _variables(text):
            while holders and not holders[-1][1]:
                holders.pop()
            name = ".".join([*(holder[0] for holder in holders), variable.keys["name"]])
            if holders:
                holders[-1][1] -= 1
            if variable.kind in (*HOLDERS, "cell"):
                count = _sizes(text, variable, "length" if variable.kind in HOLDERS else None)
                holders.append([variable.keys["name"], math.prod(count)])
            elif "<cell-element>" not in name and (found := _array(text, variable)) is not None:
                arrays[name] = found
        return Contents(file.name, arrays, text.notes)


def _variables(text: Text) -> Iterator[_Variable]:
    variable = None
    for line, content, _ in text.lines():
        key = re.fullmatch(KEY, content)
        if key and key[1] == "name":
            if variable:
                yield variable
            variable = _Variable(line, {})
        if variable and key:
            variable.keys.setdefault(key[1], key[2])
        elif variable and content[0] not in "#%":
            variable.rows.append((line, content))
    if variable:
        yield variable


def _sizes(text: Text, variable: _Variable, key: str | None = None) -> list[int]:
    """Return one key's number, or the shape. With `ndims`, that is the first row."""
    if key is None and "ndims" in variable.keys and variable.rows:
        line, content = variable.rows[0]
        return text.integers(line, content.split(), ", ".join(["a size"] * len(content.split())))
    keys = [key] if key else ["rows", "columns"]
    return text.integers(variable.line, [variable.keys.get(k, "0") for k in keys], ", ".join(keys))


def _array(text: Text, variable: _Variable) -> Any:
    """Return None for what is no matrix, such as a string or a scalar."""
    kind, by_columns = variable.kind, "ndims" in variable.keys
    if not kind.endswith("matrix") or kind in ("null_matrix", "permutation matrix"):
        return None
    if "complex" in kind:
        return np.zeros((1, 1), complex)
    if len(shape := _sizes(text, variable)) != 2:
        return None
    values = array("d")
    for line, content in variable.rows[by_columns:]:
        values.extend(text.numbers(line, content.split()))
    sparse, diagonal = kind.startswith("sparse"), "diagonal" in kind
    expected = (
        3 * _sizes(text, variable, "nnz")[0]
        if sparse
        else min(shape)
        if diagonal
        else math.prod(shape)
    )
    require_size(text.place(variable.line), shape[0], shape[1], len(values))
    if len(values) != expected:
        name = variable.keys["name"]
        raise text.error(
            variable.line, f"{name} should hold {expected} numbers, but has {len(values)}."
        )
    if sparse:
        table = np.reshape(values, (-1, 3))
        return Entries.from_table(text, variable.line, (shape[0], shape[1]), table, 1).general()
    if diagonal:
        return sp.coo_array(
            (np.array(values), (np.arange(expected),) * 2), shape=(shape[0], shape[1])
        )
    return np.reshape(values, shape, order="F" if by_columns else "C")
