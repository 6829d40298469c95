"""dspkit lc sweep"""

from __future__ import annotations

from functools import partial
from typing import Any

import click
import numpy as np

from dspkit import InputError
from dspkit.toolkit import checked, real

from ..solvers.voltage_sweep import Sweep, sweep
from .options import cell_options, chosen_cell
from .series import run_series


@click.command("sweep")
@click.option("--from", "start", default=0.0, help="The first voltage.")
@click.option("--to", "stop", type=float, help="The last voltage. Default: the cell's.")
@click.option("--points", default=21, type=click.IntRange(2, 100_000), help="How many voltages.")
@click.option("--out", type=click.Path(), help="A .csv file, rewritten after each point.")
@click.option("--back", is_flag=True, help="Return through the same voltages, to show hysteresis.")
@cell_options
def command(
    cell: str | None,
    dim: int | None,
    cells: int | None,
    grading: float | None,
    back: bool,
    start: float,
    stop: float | None,
    points: int,
    out: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Follow CELL's light, tilt and capacitance against voltage, and locate the threshold.

    Without CELL it is the paper's cell, whose voltage is α̂. Without --out the CSV is printed.
    """
    chosen = chosen_cell(cell, dim=dim, cells=cells, grading=grading)
    ends = (
        checked("--from", start, real),
        checked("--to", chosen.voltage if stop is None else stop, real),
    )
    if ends[0] == ends[1]:
        raise InputError(f"The sweep starts and ends at {start:g}. Give --to.")
    voltages = np.linspace(*ends, points).tolist()
    voltages += voltages[-2::-1] * back

    def status(found: Sweep) -> str:
        done, wanted = len(found.points), len(voltages)
        return f"Finished {done} of {wanted} points" if done < wanted else "Locating the threshold"

    compute = partial(sweep, chosen, voltages, **options)
    found = run_series(Sweep(), compute, status, _summary, out, plot, as_json)
    if not all(point["stable"] for point in found.points):
        raise click.exceptions.Exit(1)


def _summary(found: Sweep) -> str:
    stable = sum(point["stable"] for point in found.points)
    words = [f"{stable} of {len(found.points)} points are stable."]
    first, *others = (abs(point["voltage"]) for point in found.points)
    rises = max(others) > first or others[-1] > min(others)
    if found.threshold is None and found.falling_threshold is None:
        words.append("No threshold lies in this range.")
    if found.threshold is not None and rises:
        smooth = f"There is no sharp threshold. It switches fastest near {found.threshold:.3g}."
        words.append(
            f"The threshold is at voltage {found.threshold:.6f}." if found.sharp else smooth
        )
    if found.falling_threshold is not None:
        where = "at" if found.sharp else "fastest near"
        words.append(
            f"As the voltage falls, it switches back {where} {found.falling_threshold:.4g}."
        )
    return " ".join(words)
