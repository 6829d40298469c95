"""From a path or standard input to plain bytes, judged by content."""

from __future__ import annotations

import codecs
import importlib
import io
import mmap
import os
import sys
import zlib
from typing import Any, TypeAlias

from ..errors import InputError
from ..linalg.machine import physical_memory

Bytes: TypeAlias = Any  # bytes, or a memory map of the file

COMPRESSIONS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\x00": "lzma"}
MAPPED_ABOVE = 2**20
# Real matrices shrink by up to a few hundred times. Past this, the file is a decompression bomb.
LARGEST_EXPANSION = 2_000
ALWAYS_UNPACKED = 2**27


def display_name(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def read_bytes(path: str | os.PathLike[str]) -> Bytes:
    """Return the content, decompressed. "-" is standard input."""
    name = display_name(path)
    try:
        data = sys.stdin.buffer.read() if path == "-" else _map(path)
    except OSError as error:
        raise InputError(f"{name}: {(error.strerror or str(error)).lower()}.") from None
    limit = unpacked_limit(len(data))
    for _ in range(3):
        modules = [module for magic, module in COMPRESSIONS.items() if data[: len(magic)] == magic]
        if modules:
            data = _decompress(name, data, modules[0], limit)
    return data


def unpacked_limit(packed: int) -> int:
    return min(max(LARGEST_EXPANSION * packed, ALWAYS_UNPACKED), physical_memory() // 2)


def too_large_unpacked(name: str, limit: int) -> InputError:
    return InputError(
        f"{name}: it unpacks to more than the limit of {limit / 1e6:.0f} MB for a file of its "
        "size. If that is right, store it without compression."
    )


def as_utf8(name: str, data: Bytes) -> Bytes:
    """Recode UTF-16 and UTF-32, and drop a byte-order mark. Latin-1 is left to the line reader."""
    head = data[:4]
    if head.startswith(codecs.BOM_UTF8):
        return data[3:]
    if head in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        encoding = "utf-32"
    elif head[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        encoding = "utf-16"
    elif head[1::2] == b"\0\0" and all(head[::2]):
        encoding = "utf-16-le"
    elif head[::2] == b"\0\0" and all(head[1::2]):
        encoding = "utf-16-be"
    else:
        return data
    try:
        return data[:].decode(encoding).encode()
    except UnicodeDecodeError as error:
        raise InputError(f"{name}: its {encoding} text is damaged at byte {error.start}.") from None


def _map(path: str | os.PathLike[str]) -> Bytes:
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size < MAPPED_ABOVE:  # pipes report no size
            return file.read()
        try:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError:  # some file systems cannot map
            return file.read()


def _decompress(name: str, data: Bytes, module: str, limit: int) -> bytes:
    library = importlib.import_module(module)
    unpacked = io.BytesIO()
    try:
        with library.open(io.BytesIO(data)) as stream:
            while unpacked.tell() <= limit and (piece := stream.read(2**22)):
                unpacked.write(piece)
    except (OSError, EOFError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
        raise InputError(
            f"{name}: the compressed data is damaged or cut short ({error})."
        ) from None
    if unpacked.tell() > limit:
        raise too_large_unpacked(name, limit)
    return unpacked.getvalue()
