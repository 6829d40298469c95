"""Figures, through Matplotlib's object interface so that no global state is touched."""

from __future__ import annotations

import importlib.util
import itertools
import os
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ..errors import InputError
from ..io.output import check_output, replacing
from ..linalg.arrays import Matrix, Vector
from .rows import Row

ENDINGS = ".png", ".pdf", ".svg"
BINS = 400


class Eigenvalues(Protocol):
    """What a panel of `plot_spectra` shows. `kind` is "dense" or "ritz"."""

    preconditioner: str
    kind: str
    eigenvalues: Vector


def require_plotting(path: str | os.PathLike[str] | None = None) -> None:
    """Check that a plot could be drawn and saved, before the work for it is done.

    Parameters
    ----------
    path : str or path, optional
        The file that it will be saved to.

    Raises
    ------
    InputError
        If Matplotlib is missing, or the path is no writable .png, .pdf or .svg.
    """
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("Plots need Matplotlib. Install dspkit's `plot` extra.")
    if path is not None:
        check_output(path, ENDINGS)


def new_figure(width: float, height: float) -> Any:
    """Make an empty figure with constrained layout, without touching pyplot's global state.

    Parameters
    ----------
    width, height : float
        The size in inches.

    Returns
    -------
    matplotlib.figure.Figure
        The figure.

    Raises
    ------
    InputError
        If Matplotlib is missing.
    """
    require_plotting()
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    """Save a figure at 160 dots an inch. The file is written whole or not at all.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        The figure.
    path : str or path
        The file, whose name ends in .png, .pdf or .svg.

    Raises
    ------
    InputError
        If the name has another ending, or the file cannot be written.
    """
    require_plotting(path)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=160)


def plot_convergence(runs: Sequence[Row]) -> Any:
    """Plot the relative residual against the step, with a panel for each problem."""
    sources = list(dict.fromkeys(row.source for row in runs))
    figure, panels = _panels(len(sources), 6.4, 4.0)
    for source, axes in zip(sources, panels, strict=True):
        rows = [row for row in runs if row.source == source]
        for row, marker in zip(rows, itertools.cycle("osD^v<>")):
            if row.history:
                label = row.label + " (failed)" * (not row.converged)
                history = np.maximum(row.history, 1e-18)
                every = max(len(history) // 25, 1)
                axes.semilogy(history, marker=marker, ms=4, markevery=every, label=_plain(label))
        steps = [len(row.history) for row in rows if row.history] or [0]
        if max(steps) > 10 * np.median(steps):
            axes.set_xscale("symlog", linthresh=10)
        else:
            axes.xaxis.get_major_locator().set_params(integer=True)
        axes.set(xlabel="step", ylabel="RES", title=_plain(source), xlim=(0, None))
        axes.grid(alpha=0.3)
        if max(steps):
            axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def plot_spectra(spectra: Sequence[Eigenvalues], titles: Sequence[str] = ()) -> Any:
    """Plot eigenvalues in the complex plane, with a panel for each spectrum.

    Parameters
    ----------
    spectra : sequence
        Results of `dspkit.spectrum`, or any objects with `preconditioner`, `kind` and
        `eigenvalues`.
    titles : sequence of str, optional
        One for each panel. The defaults are the preconditioners' names.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save_figure`.
    """
    figure, panels = _panels(len(spectra), 4.0, 3.3)
    for i, (spectrum, axes) in enumerate(zip(spectra, panels, strict=True)):
        values = spectrum.eigenvalues
        axes.axhline(0, color="0.8", lw=0.8)
        axes.axvline(1, color="0.8", lw=0.8)
        axes.plot(values.real, values.imag, ".", color=f"C{i}", ms=5)
        title = titles[i] if titles else spectrum.preconditioner
        title += ", Ritz values" * (spectrum.kind == "ritz")
        axes.set(xlabel="real part", ylabel="imaginary part")
        axes.set_title(_plain(title), fontsize="medium", pad=14)
        axes.ticklabel_format(axis="y", scilimits=(-2, 3))
        axes.locator_params(nbins=5)
    return figure


def plot_sparsity(ordered: Matrix, fields: Sequence[int], form: str, given: Matrix | None) -> Any:
    """Where the entries lie, field by field, and as given if that differs."""
    views = {"by field": ordered} if given is None else {"as given": given, "by field": ordered}
    figure, panels = _panels(len(views), 4.8, 4.8)
    size = sum(fields)
    bins = min(BINS, size)
    for (title, matrix), axes in zip(views.items(), panels, strict=True):
        K, filled = matrix.tocoo(), np.zeros((bins, bins))
        filled[K.row.astype(np.int64) * bins // size, K.col.astype(np.int64) * bins // size] = 1
        axes.imshow(filled, "Blues", vmin=0, vmax=1, extent=(0, size, size, 0))
        axes.set_title(title)
    for edge in set(itertools.accumulate(fields)) - {size}:
        panels[-1].axhline(edge, color="C3", lw=0.7)
        panels[-1].axvline(edge, color="C3", lw=0.7)
    panels[-1].set_title(f"{form} form, fields of {', '.join(map(str, fields))}")
    return figure


def _panels(count: int, width: float, height: float) -> tuple[Any, list[Any]]:
    columns = min(count, int(13 // width))
    rows = -(-count // columns)
    figure = new_figure(width * columns, height * rows)
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def _plain(text: str) -> str:
    """Matplotlib reads text between dollar signs as mathematics."""
    return text.replace("$", r"\$")
