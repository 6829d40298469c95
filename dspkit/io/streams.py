"""From a path or standard input to plain bytes, judged by content."""

from __future__ import annotations

import importlib
import io
import mmap
import os
import sys
import zlib

from ..errors import InputError
from ..framework.file_formats import Bytes
from ..linalg.machine import physical_memory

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
