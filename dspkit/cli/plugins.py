"""dspkit plugins"""

from __future__ import annotations

from typing import Any

import click

from ..errors import InputError
from ..framework.registry import KINDS, Entry, registry
from ..parameters import Parameter
from .options import json_option
from .terminal import print_json, print_report, shown


@click.command("plugins")
@json_option
def command(as_json: bool) -> None:
    """List what is registered, from which package, with its parameters."""
    listing = {kind: [_describe(entry) for entry in registry().entries(kind)] for kind in KINDS}
    conflicts = registry().conflicts()
    if as_json:
        keyed = {kind.lower().replace(" ", "_") + "s": items for kind, items in listing.items()}
        print_json({**keyed, "failures": registry().failures, "conflicts": conflicts})
    else:
        for kind, items in listing.items():
            print_report(f"{kind[0].upper()}{kind[1:]}s", [row for i in items for row in _rows(i)])
    if conflicts:
        raise InputError("\n".join(conflicts))


def _describe(entry: Entry) -> dict[str, Any]:
    item = entry.item
    text = (item.help if isinstance(item, click.Command) else item.__doc__) or ""
    parameters: list[Parameter] = getattr(item, "parameters", [])
    return {
        "name": entry.name,
        "package": entry.package,
        "summary": text.strip().partition("\n")[0],
        "methods": entry.methods,
        "parameters": [{"name": p.name, "help": p.help, "default": p.default} for p in parameters],
    }


def _rows(item: dict[str, Any]) -> list[tuple[str, str]]:
    scope = f" For {', '.join(item['methods'])}." if item["methods"] else ""
    rows = [(item["name"], f"{item['summary']}{scope} [{item['package']}]")]
    for p in item["parameters"]:
        default = "" if p["default"] is None else f" (default {shown(p['default'])})"
        rows.append(("", f"  {p['name']}: {p['help']}{default}"))
    return rows
