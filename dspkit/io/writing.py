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
    """Write a vector, or several as columns. The file is written whole or not at all.

    Parameters
    ----------
    path : str or path
        The file. Its ending chooses the format: .npy, .mtx, .mtx.gz, .mat, .txt, .csv, PETSc's
        .petsc, .bin or .dat, or a plugin's.
    x : ndarray
        The data.
    name : str, default "x"
        The variable's name, in a format that has names.

    Raises
    ------
    InputError
        If no format has that ending, or the file cannot be written.
    """
    writer, ending = _writer(path, vector_endings())
    with replacing(path) as draft, open(draft, "wb") as stream:
        writer.write_vectors(stream, ending, x, name)


def write_problem(path: str | Path, problem: Problem) -> bool:
    """Write a problem's matrix K, and its right-hand side if the format can hold both.

    Parameters
    ----------
    path : str or path
        The file. Its ending chooses the format: .npz, .mtx, .mtx.gz, .mat, PETSc's .petsc, .bin or
        .dat, or a plugin's.
    problem : Problem
        The problem. Stated fields are recorded too, so that `dspkit.load` finds them again.

    Returns
    -------
    bool
        Whether the right-hand side was written. If not, `write_vectors` can write it apart.

    Raises
    ------
    InputError
        If no format has that ending, or the file cannot be written.
    """
    writer, ending = _writer(path, system_endings())
    with replacing(path) as draft, open(draft, "wb") as stream:
        return writer.write_system(stream, ending, problem, fields_to_store(problem.system))


def _writer(path: str | Path, kinds: dict[str, type[FileFormat]]) -> tuple[FileFormat, str]:
    check_output(path, kinds)
    ending = max((ending for ending in kinds if str(path).lower().endswith(ending)), key=len)
    return kinds[ending](), ending
