"""Write solutions and systems, in the format that the name's ending asks for."""

from __future__ import annotations

from pathlib import Path

from ..framework.file_formats import FileFormat
from ..framework.interfaces import Problem
from ..framework.registry import registry
from ..linalg.arrays import Vector
from .field_files import fields_to_store
from .output import check_output, replacing


def vector_endings() -> dict[str, type[FileFormat]]:
    kinds = reversed(registry().by_rank("file format"))
    return {ending: kind for kind in kinds for ending in kind.vector_endings}


def system_endings() -> dict[str, type[FileFormat]]:
    kinds = reversed(registry().by_rank("file format"))
    return {ending: kind for kind in kinds for ending in kind.system_endings}


def write_vectors(path: str | Path, x: Vector, name: str = "x") -> None:
    writer, ending = _writer(path, vector_endings())
    with replacing(path) as draft, open(draft, "wb") as stream:
        writer.write_vectors(stream, ending, x, name)


def write_problem(path: str | Path, problem: Problem) -> bool:
    """Write K. Return whether the format took the right-hand side too."""
    writer, ending = _writer(path, system_endings())
    with replacing(path) as draft, open(draft, "wb") as stream:
        return writer.write_system(stream, ending, problem, fields_to_store(problem.system))


def _writer(path: str | Path, kinds: dict[str, type[FileFormat]]) -> tuple[FileFormat, str]:
    check_output(path, kinds)
    ending = max((ending for ending in kinds if str(path).lower().endswith(ending)), key=len)
    return kinds[ending](), ending
