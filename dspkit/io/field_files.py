"""Fields in files: a user's file of labels, and the record that a saved system keeps."""

from __future__ import annotations

import os
import re
from typing import Any

from ..errors import InputError
from ..framework.file_formats import FIELDS_KEY, Contents, as_utf8
from ..linalg.arrays import Indices, is_sparse
from ..systems.fields.stated import parse_fields
from ..systems.system import System
from .reading import read_contents
from .streams import display_name, read_bytes

# So few numbers on a line would otherwise be read as a row, a column and a value.
ENTRY_OF_A_MATRIX = 3


def labels_from(fields: Any, size: int) -> Indices:
    """Return each unknown's field from sizes, labels, or the name of a file of either."""
    sizes = isinstance(fields, str) and "," in fields and not os.path.exists(fields)
    if sizes or not isinstance(fields, str | os.PathLike) or str(fields).strip().isdecimal():
        return parse_fields(fields, size)
    values = _words(fields, size)
    if values is None:
        arrays = read_contents(fields, size).arrays
        values = arrays.get("fields", arrays.get(FIELDS_KEY, next(iter(arrays.values()), [])))
    try:
        return parse_fields(values.toarray() if is_sparse(values) else values, size)
    except InputError as error:
        raise InputError(f"{display_name(fields)}: {error}") from None


def stored_fields(contents: Contents) -> Indices | None:
    """Take the record of the fields out of a file's arrays."""
    return contents.arrays.pop(FIELDS_KEY, None)


def fields_to_store(system: System) -> Indices | None:
    """Return the labels, unless nobody stated them or the arrow's blocks tell them anyway."""
    if system.given_fields is None and system.m and system.p and not system.D.nnz:
        return system.layout.labels()
    return system.given_fields


def _words(path: Any, size: int) -> Any:
    """Return the words of a text file of sizes, or of names such as u and p. Else None."""
    data = read_bytes(path)
    try:
        text = bytes(as_utf8(display_name(path), data)[:]).decode()
    except (InputError, UnicodeDecodeError):
        return None
    lines = (re.split("[#%]", line)[0] for line in text.splitlines())
    words = [word.strip("\"'") for line in lines for word in re.findall(r"[^\s,;]+", line)]
    whole_numbers = words and all(word.isdecimal() for word in words)
    if whole_numbers and (len(words) <= ENTRY_OF_A_MATRIX or sum(map(int, words)) == size):
        return words
    if not words or not all(word[:1].isalpha() and word.isprintable() for word in words):
        return None
    names = words[1:] if len(words) == size + 1 and words.count(words[0]) == 1 else words  # a title
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return [numbers[name] for name in names]
