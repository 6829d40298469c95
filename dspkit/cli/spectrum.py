"""dspkit spectrum"""

from __future__ import annotations

from typing import Any

import click
import numpy as np

from ..analysis.comparison import method_settings
from ..analysis.plots import plot_spectra, require_plotting, save_figure
from ..analysis.spectra import DENSE_LIMIT, Spectrum, spectrum
from ..errors import NotApplicable, SetupFailed
from ..io.sources import load
from .options import plot_option, several_methods_options, source_options
from .progress import progress
from .terminal import print_json, print_report, say, settings, shown


@click.command("spectrum")
@several_methods_options
@click.option("--dense-limit", default=DENSE_LIMIT, help="Above this size, give Ritz values.")
@plot_option
@source_options
def command(
    source: str,
    blocks: str | None,
    fields: str | None,
    mirror: bool | None,
    pick: int | None,
    methods: list[str],
    dense_limit: int,
    plot: str | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Find the eigenvalues of P⁻¹K. Without --prec, for bpt."""
    runs = list(method_settings(methods or ["bpt"], krylov="gmres", **choices))
    if plot is not None:
        require_plotting(plot)
    spectra, titles, failures = [], [], []
    with progress("Loading") as show:
        system = load(source, blocks=blocks, fields=fields, mirror=mirror, pick=pick).system
        for method, options, varied in runs:
            title = f"{method.name} {settings(varied)}".strip()
            show(f"Eigenvalues of {title}")
            del options["krylov"]
            try:
                spectra.append(spectrum(system, method, dense_limit=dense_limit, **options))
                titles.append(title)
            except (NotApplicable, SetupFailed) as failure:
                if len(runs) == 1:
                    raise
                failures.append({"preconditioner": method.name, "message": str(failure)})
    if plot is not None and spectra:
        save_figure(plot_spectra(spectra, titles), plot)
    if as_json:
        found = [each.to_dict() for each in spectra]
        print_json({"size": system.size, "spectra": found, "failures": failures})
    else:
        for each in spectra:
            _report(each)
        for failed in failures:
            say("{preconditioner} failed: {message}".format(**failed))
    if not spectra:
        raise click.exceptions.Exit(1)


def _report(found: Spectrum) -> None:
    values = found.eigenvalues
    kind = "eigenvalues" if found.kind == "dense" else "Ritz values, which only sample the spectrum"
    rows = [
        ("parameters", settings(found.parameters)),
        ("real parts", f"{values.real.min():.7g} to {values.real.max():.7g}"),
        ("imaginary parts", f"up to {np.abs(values.imag).max():.2g}"),
        ("spectral radius", f"{found.spectral_radius:.4g}, of the stationary iteration"),
        *((name, shown(value)) for name, value in found.theory.items()),
    ]
    print_report(f"{found.preconditioner}: {len(values)} {kind}", rows)
