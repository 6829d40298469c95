"""dspkit compare"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ..analysis.comparison import FORMS, compare
from ..analysis.plots import plot_convergence, require_plotting, save_figure
from ..io.output import check_output, write_text
from ..io.sources import input_files
from . import options as shared
from .progress import progress
from .terminal import print_json, say

FORM_OF_ENDING = {
    ".csv": "csv",
    ".json": "json",
    ".md": "markdown",
    ".tex": "latex",
    ".txt": "table",
}


@click.command("compare")
@shared.several_methods_options
@shared.list_option("--krylov", default=["fgmres"], metavar="NAME,…", help="Krylov methods.")
@shared.list_option("--sizes", metavar="N,…", help="Short for --vary size=N,….")
@shared.sweep_option("--vary", help="Values for an option of the source, as in cells=8,16.")
@shared.rhs_option
@shared.limit_options
@click.option(
    "--format", "form", type=click.Choice(FORMS), help="Default: table, or by --out's ending."
)
@click.option("--out", type=click.Path(), help="Write the table: .csv, .json, .md, .tex or .txt.")
@shared.plot_option
@shared.source_options
def command(
    source: str,
    sizes: list[str],
    vary: dict[str, list[str]],
    form: str | None,
    out: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Set methods side by side on SOURCE. Without --prec, all that suit its form."""
    if out is not None:
        check_output(
            out,
            () if form else FORM_OF_ENDING,
            [*input_files(source), options["rhs"], options["fields"]],
        )
    if plot is not None:
        require_plotting(plot)
    vary = {**vary, "size": sizes} if sizes else vary
    with progress("Loading") as show:
        comparison = compare(source, vary=vary, progress=show, **options)
    if out is not None:
        write_text(out, comparison.render(form or FORM_OF_ENDING[Path(out).suffix.lower()]))
    if plot is not None:
        save_figure(plot_convergence(comparison.rows), plot)
    if as_json:
        print_json(comparison)
    else:
        say(comparison.render(form if form and out is None else "table"))
        for note in comparison.notes:
            say(f"Note: {note}", err=True)
    if not any(row.converged for row in comparison.rows):
        raise click.exceptions.Exit(1)
