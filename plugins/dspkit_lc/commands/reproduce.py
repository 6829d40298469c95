"""dspkit reproduce"""

from __future__ import annotations

import json
from pathlib import Path

import click

from dspkit.cli import config_option, json_option, print_json, print_report, progress
from dspkit.toolkit import check_output, require_plotting, write_text


@click.command("reproduce")
@click.option("--full", is_flag=True, help="All sizes, up to 2621435.")
@click.option(
    "--out",
    type=click.Path(),
    default="reproduce.html",
    help="The page. The same figures go to a .json file beside it.",
)
@config_option
@json_option
def command(full: bool, out: str, as_json: bool) -> None:
    """Recompute the paper's tables and figures, beside the published values."""
    from ..reproduce.experiments import reproduce
    from ..reproduce.page import page

    check_output(out, (".html",))
    check_output(data := Path(out).with_suffix(".json"))
    require_plotting()
    with progress("Starting") as show:
        results = reproduce(full, show)
        write_text(data, json.dumps(results.to_dict()) + "\n")
        write_text(out, page(results))
    if as_json:
        print_json(results.to_dict())
    else:
        differing = [row for row in results.rows if "iterations" in row["differs"]]
        text = "{method}, {state}-state, size {size}: "
        text += "{ours[iterations]} steps, not {published[iterations]}"
        rows = [("differs", text.format(**row)) for row in differing]
        print_report(results.headline, [*rows, ("written", f"{out}, {data}")])
