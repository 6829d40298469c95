"""dspkit lc"""

from __future__ import annotations

import click

from . import solve, sweep


@click.group("lc", commands=[solve.command, sweep.command], invoke_without_command=True)
@click.pass_context
def command(context: click.Context) -> None:
    """Find the director field of a liquid crystal cell."""
    if context.invoked_subcommand is None:
        click.echo(context.get_help())
