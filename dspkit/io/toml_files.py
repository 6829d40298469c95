"""TOML run files and cell files, as editors save them."""

from __future__ import annotations

import os
import sys
from typing import Any

from ..errors import InputError
from ..framework.file_formats import as_utf8
from .streams import display_name, read_bytes


def read_toml(path: str | os.PathLike[str], newest: int) -> dict[str, Any]:
    """Read a TOML file that may state its format's `version`.

    Parameters
    ----------
    path : str or path
        The file, in UTF-8, UTF-16, UTF-32 or Latin-1.
    newest : int
        The highest version that the caller understands. A file that states none has version 1.

    Returns
    -------
    dict
        The file's table, without the key "version".

    Raises
    ------
    InputError
        If the file is missing or not valid TOML, or its version is not from 1 to `newest`.
    """
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    name = display_name(path)
    data = as_utf8(name, read_bytes(path))[:]
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    try:
        table = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from None
    version = table.pop("version", 1)
    if isinstance(version, str) and version.strip() in map(str, range(1, 100)):
        version = int(version)
    if not isinstance(version, int | float):
        raise InputError(f"{name}: version must be a number, as in version = 1, not {version!r}.")
    if version not in range(1, newest + 1):
        raise InputError(f"{name} has version {version!r}. This dspkit reads up to {newest}.")
    return table
