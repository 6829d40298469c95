"""Where cells come from: a TOML file, a shipped example, or the paper."""

from __future__ import annotations

import os
import warnings
from dataclasses import replace
from pathlib import Path

from dspkit import DspkitWarning, InputError
from dspkit.toolkit import LikelyMistake, checked, non_negative, read_toml

from ..paper import BETA, CRITICAL_ALPHA
from .cell import Cell, Electrode, from_table

VERSION = 1
SMALLEST_PLAIN = 1e-3  # of K1 and the thickness, which are near 1 in a dimensionless cell
EXAMPLES = Path(__file__).parent / "examples"


def read_cell(path: str | os.PathLike[str]) -> Cell:
    """Read a cell file, or a shipped example by its bare name, such as "splay"."""
    if not os.path.isfile(path) and path in example_names():
        path = EXAMPLES / f"{path}.toml"
    elif not os.path.exists(path) and path != "-":
        raise InputError(
            f"{path}: no such file. The shipped examples are {', '.join(example_names())}."
        )
    table = read_toml(path, VERSION)
    if not table:
        doubt = f"{path} is empty: it sets no key, so nothing happens in this cell."
        warnings.warn(doubt, LikelyMistake, stacklevel=2)
    try:
        cell = from_table(Cell, table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    values = {key: getattr(cell, key) for key in ("K1", "thickness")}
    small = " and ".join(f"{key} = {v:g}" for key, v in values.items() if v < SMALLEST_PLAIN)
    if small and cell.units != "si" and cell.eps0 is None:
        doubt = (
            f'{path} is dimensionless, but its constants look like SI: {small}. Add units = "SI".'
        )
        warnings.warn(doubt, DspkitWarning, stacklevel=2)
    return cell


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def paper_cell(alpha_ratio: float = 1.5, *, dim: int = 1, cells: int | None = None) -> Cell:
    """The paper's quarter twist with uniform electrodes. Its voltage is α̂ = alpha_ratio · α_c."""
    voltage = checked("alpha_ratio", alpha_ratio, non_negative) * CRITICAL_ALPHA
    return Cell(voltage=voltage, eps_perp=BETA, eps_a=1, twist_degrees=90, dim=dim, cells=cells)


def benchmark_cell(alpha_ratio: float = 1.5, *, dim: int = 2, cells: int | None = None) -> Cell:
    """The paper's cell with 1 + 0.5 cos(πx) cos(πy) on its top plate."""
    plates = Electrode(plate="bottom", potential=0), Electrode(plate="top", potential=1, cosine=0.5)
    return replace(paper_cell(alpha_ratio, dim=dim, cells=cells), electrodes=plates)
