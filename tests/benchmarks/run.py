"""Run dspkit and its peers side by side, on Linux: python tests/benchmarks/run.py [CASE...]"""

import json
import sys
import tempfile
from pathlib import Path

import click
from cases import CASES
from charts import pardiso_chart, scaling_chart
from commands import compile_kernels
from harness import RACES, Harness

from dspkit.toolkit import save_figure


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(CASES)))
@click.option("--keep", type=click.Path(path_type=Path), help="Keep the systems in this folder.")
@click.option("--petsc-python", type=click.Path(path_type=Path), default=".venv-petsc/bin/python")
@click.option("--release-python", type=click.Path(path_type=Path), help="For the release case.")
@click.option("--ngsolve-python", default=sys.executable, help="To assemble on real meshes.")
@click.option("--timeout", default=300.0, help="Seconds before a solver is given up.")
@click.option("--out", type=click.Path(path_type=Path), help="Add the figures to this JSON file.")
@click.option("--charts", type=click.Path(path_type=Path), help="Draw the charts in this folder.")
def main(names, keep, petsc_python, release_python, ngsolve_python, timeout, out, charts):
    with tempfile.TemporaryDirectory() as scratch:
        harness = Harness(
            keep or Path(scratch), petsc_python, timeout, release_python, ngsolve_python
        )
        harness.folder.mkdir(parents=True, exist_ok=True)
        if out and out.exists():
            harness.results = json.loads(out.read_text())
        compile_kernels(release_python)
        for name in names or CASES:
            CASES[name](harness)
            if out:
                out.write_text(json.dumps(harness.results, indent=1))
    if charts and RACES in harness.results:
        save_figure(pardiso_chart(harness.results[RACES]), charts / "pardiso.png")
    if charts and "scaling 1-D" in harness.results:
        save_figure(scaling_chart(harness.results), charts / "scaling.png")


if __name__ == "__main__":
    main()
