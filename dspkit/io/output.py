"""Write a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from ..errors import InputError

# On Windows a private folder would hand its rights on to the file, wherever that then moves.
DRAFT_MODE = 0o777 if os.name == "nt" else 0o700

_unfinished: set[str] = set()


def check_output(
    path: str | os.PathLike[str], endings: Collection[str] = (), inputs: Iterable[str | None] = ()
) -> None:
    """Check that a file could be written, before the work for it is done.

    Parameters
    ----------
    path : str or path
        The file.
    endings : collection of str, optional
        The endings that its name may have, in lower case. By default any will do.
    inputs : iterable of str or None, optional
        Files that it must not replace. None is skipped.

    Raises
    ------
    InputError
        If the ending is wrong, the folder is missing, writing is not permitted, or the path is a
        folder or one of the inputs.
    """
    target = Path(path)
    if endings and not target.name.lower().endswith(tuple(endings)):
        raise InputError(f"{path}: the name must end in {', '.join(endings)}.")
    folder = target.resolve().parent
    if target.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if not folder.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist.")
    if not os.access(target if target.exists() else folder, os.W_OK):
        raise InputError(f"{path}: permission to write is denied.")
    for source in inputs:
        if source and _same_file(target, Path(source)):
            raise InputError(f"{path} is also an input, and would be lost. Choose another name.")


def _same_file(first: Path, second: Path) -> bool:
    both = os.path.exists(first) and os.path.exists(second)
    return first.samefile(second) if both else first.resolve() == second.resolve()


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Write a file whole or not at all, as a context manager.

    Parameters
    ----------
    path : str or path
        The file. It is left as it was if the block raises an error.

    Yields
    ------
    pathlib.Path
        A temporary path of the same name, to write to. It replaces the file when the block ends.

    Raises
    ------
    InputError
        If the file cannot be written. Any OSError in the block is reported so.
    """
    check_output(path)
    target = Path(path).resolve()
    special = target.exists() and not target.is_file()  # a pipe or device is filled, not replaced
    # The folder is named before it is made, so that no interrupt can fall between the two.
    folder = os.path.join(
        tempfile.gettempdir() if special else target.parent, f".dspkit-{os.urandom(8).hex()}"
    )
    try:
        _unfinished.add(folder)
        os.mkdir(folder, DRAFT_MODE)
        draft = Path(folder, Path(path).name)
        yield draft
        if special:
            target.write_bytes(draft.read_bytes())
            return
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"{path} could not be written: {error.strerror or error}.") from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _unfinished.discard(folder)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write text as UTF-8, with its line ends unchanged. The file is written whole or not at all.

    Parameters
    ----------
    path : str or path
        The file.
    text : str
        Its content.

    Raises
    ------
    InputError
        If the file cannot be written.
    """
    with replacing(path) as draft:
        draft.write_bytes(text.encode("utf-8", "replace"))


def discard_unfinished() -> None:
    """Remove drafts, for a process that is about to end without unwinding."""
    for folder in list(_unfinished):
        shutil.rmtree(folder, ignore_errors=True)
