"""dspkit lc sweep"""

from __future__ import annotations

from typing import Any

import click
import numpy as np

from dspkit import InputError
from dspkit.cli import print_json, progress, say
from dspkit.toolkit import check_output, checked, real, require_plotting, save_figure, write_text

from ..solvers.voltage_sweep import Sweep, sweep
from .options import cell_options, chosen_cell


@click.command("sweep")
@click.option("--from", "start", default=0.0, help="The first voltage.")
@click.option("--to", "stop", type=float, help="The last voltage. Default: the cell's.")
@click.option("--points", default=21, type=click.IntRange(2, 100_000), help="How many voltages.")
@click.option("--out", type=click.Path(), help="A .csv file, rewritten after each point.")
@cell_options
def command(
    cell: str | None,
    dim: int | None,
    cells: int | None,
    start: float,
    stop: float | None,
    points: int,
    out: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Follow CELL's tilt and energy against voltage, and locate the threshold.

    Without CELL it is the paper's cell, whose voltage is α̂. Without --out the CSV is printed.
    """
    chosen = chosen_cell(cell, dim=dim, cells=cells)
    ends = (
        checked("--from", start, real),
        checked("--to", chosen.voltage if stop is None else stop, real),
    )
    if ends[0] == ends[1]:
        raise InputError(f"The sweep starts and ends at {start:g}. Give --to.")
    if out is not None:
        check_output(out, (".csv",))
    if plot is not None:
        require_plotting(plot)
    found, interrupted = Sweep(), False
    with progress("Finding the state at rest") as show:

        def keep(partial: Sweep) -> None:
            nonlocal found
            found, done = partial, len(partial.points)
            show(
                f"Finished {done} of {points} points" if done < points else "Locating the threshold"
            )
            if out is not None:
                write_text(out, found.to_csv())

        try:
            sweep(chosen, np.linspace(*ends, points).tolist(), callback=keep, **options)
        except KeyboardInterrupt:
            interrupted = True
    if as_json:
        print_json({**found.to_dict(), "interrupted": interrupted})
    else:
        if out is None:
            say(found.to_csv())
        say(_summary(found, points, interrupted), err=out is None)
    if found.points and plot is not None:
        save_figure(found.figure(), plot)
    if interrupted:
        raise KeyboardInterrupt
    if not all(point["stable"] for point in found.points):
        raise click.exceptions.Exit(1)


def _summary(found: Sweep, wanted: int, interrupted: bool) -> str:
    stable = f"{sum(point['stable'] for point in found.points)} of {wanted} points are stable."
    if interrupted:
        return f"Kept the {len(found.points)} of {wanted} points that were finished."
    if found.threshold is None:
        return f"{stable} No threshold lies in this range."
    if found.sharp:
        return f"{stable} The threshold is at voltage {found.threshold:.6f}."
    return f"{stable} There is no sharp threshold. It switches fastest near {found.threshold:.3g}."
