"""Run dspkit and its peers side by side, on Linux: python tests/benchmarks/run.py [CASE...]"""

import json
import sys
import tempfile
from pathlib import Path

import click
from cases import CASES
from commands import compile_kernels
from harness import Harness

from dspkit.toolkit import new_figure, save_figure


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(CASES)))
@click.option("--keep", type=click.Path(path_type=Path), help="Keep the systems in this folder.")
@click.option("--petsc-python", type=click.Path(path_type=Path), default=".venv-petsc/bin/python")
@click.option("--release-python", type=click.Path(path_type=Path), help="For the release case.")
@click.option("--ngsolve-python", default=sys.executable, help="To assemble on real meshes.")
@click.option("--timeout", default=300.0, help="Seconds before a solver is given up.")
@click.option("--out", type=click.Path(path_type=Path), help="Write the figures as JSON.")
@click.option("--plot", type=click.Path(), help="Save the plot of the scaling case.")
def main(names, keep, petsc_python, release_python, ngsolve_python, timeout, out, plot):
    with tempfile.TemporaryDirectory() as scratch:
        harness = Harness(
            keep or Path(scratch), petsc_python, timeout, release_python, ngsolve_python
        )
        harness.folder.mkdir(parents=True, exist_ok=True)
        compile_kernels()
        for name in names or CASES:
            CASES[name](harness)
    if out:
        out.write_text(json.dumps(harness.results, indent=1))
    if plot:
        save_figure(scaling_figure(harness.results), plot)


def scaling_figure(results):
    figure = new_figure(8, 3.2)
    panels = zip(
        figure.subplots(1, 2), ("seconds", "bytes"), (1, 1e9), ("seconds", "peak GB"), strict=True
    )
    for axes, key, unit, label in panels:
        for title, runs in results.items():
            if title.startswith("scaling") and runs:
                sizes, values = (
                    [run["size"] / 1e6 for run in runs],
                    [run[key] / unit for run in runs],
                )
                (curve,) = axes.loglog(sizes, values, "o-", label=title.split()[1])
                axes.loglog(
                    sizes, [values[0] * s / sizes[0] for s in sizes], ":", c=curve.get_color()
                )
        axes.set(xlabel="million unknowns (dotted: in proportion)", ylabel=label)
        axes.legend(frameon=False)
        for axis in axes.xaxis, axes.yaxis:
            axis.get_major_locator().set_params(subs=(1, 2, 5))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    return figure


if __name__ == "__main__":
    main()
