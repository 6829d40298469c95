"""dspkit lc switch"""

from __future__ import annotations

from functools import partial
from typing import Any

import click

from dspkit import InputError

from ..solvers.switching import Switch, switch
from .options import cell_options, chosen_cell, guess_option
from .series import run_series


@click.command("switch")
@click.option("--from", "start", default=0.0, help="The voltage before time 0.")
@click.option("--to", "stop", type=float, help="The voltage after it. Default: the cell's.")
@click.option("--duration", type=float, required=True, help="How long to follow it; seconds in SI.")
@click.option("--tolerance", default=1e-3, help="A step's error, relative to its change.")
@click.option("--out", type=click.Path(), help="A .csv file, rewritten after each step.")
@guess_option
@cell_options
def command(
    cell: str | None,
    dim: int | None,
    cells: int | None,
    grading: float | None,
    start: float,
    stop: float | None,
    duration: float,
    out: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Follow CELL in time after its voltage jumps, and give the response time.

    Without --out the CSV is printed.
    """
    chosen = chosen_cell(cell, dim=dim, cells=cells, grading=grading)
    stop = chosen.voltage if stop is None else stop
    if start == stop:
        raise InputError(f"The voltage is {start:g} before and after. Give --from or --to.")

    def status(found: Switch) -> str:
        return f"Time {found.points[-1]['time']:.3g} of {duration:g}"

    compute = partial(switch, chosen, start, stop, duration, **options)
    if not run_series(Switch(), compute, status, _summary, out, plot, as_json).converged:
        raise click.exceptions.Exit(1)


def _summary(found: Switch) -> str:
    factor, unit = (1e3, " ms") if found.units == "si" else (1, "")
    outcome = "Finished in" if found.converged else "Not finished after"
    words = [f"{outcome} {len(found.points[1:])} steps."]
    for name, time in ("tilt", found.response_time), ("light", found.optical_response_time):
        if time is not None:
            words.append(f"The {name} responds in {factor * time:.4g}{unit}.")
    return " ".join(words)
