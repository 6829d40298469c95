"""Options that several commands share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import click

from ..parameters import parse_pairs
from .config import config_option, merged_pairs
from .terminal import voice

Decorator = Callable[[Any], Any]


def _all_of(*decorators: Decorator) -> Decorator:
    def decorate(function: Any) -> Any:
        """Add a group of options to a Click command, as a decorator.

        `method_options` adds ``--prec``, ``--param``, ``--estimator``, ``--krylov`` and
        ``--inner``. The command gets them as `prec`, `params`, `estimator`, `krylov` and `inner`,
        which are keywords of `Solver`.

        Parameters
        ----------
        function : callable
            The command's function.

        Returns
        -------
        callable
            The same function.
        """
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _remember_json(context: click.Context, option: click.Parameter, wanted: bool) -> bool:
    voice.json_wanted = wanted
    return wanted


def _pairs(context: click.Context, option: click.Parameter, pairs: Iterable[str]) -> dict[str, str]:
    return merged_pairs(context, option, parse_pairs(pairs))


def _swept_pairs(context: click.Context, option: click.Parameter, pairs: Any) -> dict[str, Any]:
    return {key: split_list([text]) for key, text in _pairs(context, option, pairs).items()}


def split_list(texts: Iterable[str]) -> list[str]:
    return [part.strip() for text in texts for part in text.split(",") if part.strip()]


def list_option(*names: str, **settings: Any) -> Decorator:
    """An option that may be repeated, or hold several values with commas."""
    return click.option(
        *names, multiple=True, callback=lambda _, __, texts: split_list(texts), **settings
    )


def sweep_option(*names: str, help: str) -> Decorator:
    return click.option(
        *names, multiple=True, metavar="KEY=A,B,…", callback=_swept_pairs, help=help
    )


json_option = click.option(
    "--json", "as_json", is_flag=True, callback=_remember_json, help="Print one JSON value."
)
plot_option = click.option("--plot", type=click.Path(), help="Save a plot: .png, .pdf or .svg.")
rhs_option = click.option(
    "--rhs", type=click.Path(allow_dash=True), help="The right-hand side. Default: K times ones."
)
source_options = _all_of(
    click.argument("source"),
    click.option("--blocks", metavar="N,M,P", help="The arrow's block sizes. Default: find them."),
    click.option(
        "--fields", metavar="N,M,…|FILE", help="Field sizes, or a file with each unknown's label."
    ),
    click.option(
        "--mirror/--no-mirror",
        default=None,
        help="Complete a matrix of which one triangle is stored, or solve it as it stands.",
    ),
    click.option("--pick", type=int, metavar="N", help="Which of a file's systems. Default: 1."),
    config_option,
    json_option,
)
method_options = _all_of(
    click.option("--prec", default="auto", metavar="NAME", help="The preconditioner."),
    click.option(
        "--param",
        "params",
        multiple=True,
        metavar="KEY=VALUE",
        callback=_pairs,
        help="Set a parameter of the method. May be repeated.",
    ),
    click.option("--estimator", metavar="NAME", help="Where the other parameters come from."),
    click.option("--krylov", default="fgmres", metavar="NAME", help="The Krylov method."),
    click.option("--inner", default="auto", metavar="NAME", help="The solver for the blocks."),
)
several_methods_options = _all_of(
    list_option("--prec", "methods", metavar="NAME,…", help="The preconditioners."),
    sweep_option("--param", "params", help="Parameter values. METHOD.KEY sets one method's."),
    list_option("--estimator", metavar="NAME,…", help="Estimators, for the methods they serve."),
    list_option("--inner", default=["auto"], metavar="NAME,…", help="Solvers for the blocks."),
)
limit_options = _all_of(
    click.option(
        "--stop",
        type=click.Choice(["error", "residual"]),
        default="error",
        help="residual wants RES ≤ rtol. error wants the error estimate ≤ rtol too.",
    ),
    click.option("--rtol", type=float, default=1e-10, help="The tolerance."),
    click.option("--maxiter", type=int, default=1000, help="The most steps, over all restarts."),
    click.option(
        "--verify/--no-verify",
        default=True,
        help="Verify the error estimate, or trust the preconditioner and save that time.",
    ),
    click.option("--restart", type=int, help="Steps between restarts. Default: up to 200."),
)
