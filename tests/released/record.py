"""Record a release: python tests/released/record.py FOLDER, with that release installed.

Use its oldest NumPy and SciPy, whose pickles every later version opens. Run it once more where
petsc4py is installed, which adds only that package's names. A folder is never changed afterwards.
"""

import importlib.util
import json
import os
import pickle
import sys
from pathlib import Path

import numpy as np
import surface

import dspkit
import dspkit_lc
from dspkit.cli.main import run

SOURCE = "lc:size=25,state=on,rhs=random"
SYSTEM_ENDINGS = "mtx", "mtx.gz", "npz", "mat", "petsc"
VECTOR_ENDINGS = "npy", "mtx", "mtx.gz", "mat", "txt", "csv", "petsc"


def write_json(path, value):
    Path(path).write_text(json.dumps(value, indent=1, sort_keys=True) + "\n")


def record_files():
    """`run.toml` and `cell.toml` are inputs, which use every key that the release knows."""
    for ending in SYSTEM_ENDINGS:
        assert run(["generate", SOURCE, "--out", f"system.{ending}"]) == 0
    for ending in VECTOR_ENDINGS:
        assert run(["solve", SOURCE, "--out", f"solution.{ending}"]) == 0
    problem = dspkit.load(SOURCE)
    solved, cell = surface.output_of("solve --config run.toml"), dspkit_lc.read_cell("cell.toml")
    expected = {
        "K": problem.system.to_matrix().toarray().tolist(),
        "rhs": problem.rhs.tolist(),
        "x": np.load("solution.npy").tolist(),
        "run": {
            k: solved[k] for k in ("preconditioner", "parameters", "krylov", "inner", "blocks")
        },
        "cell": dspkit.toolkit.jsonable(cell),
        "energy": dspkit_lc.solve_equilibrium(cell).energy,
    }
    Path("expected.json").write_text(json.dumps(expected) + "\n")


def record_pickles():
    problem, cell = dspkit.load("system.npz"), dspkit_lc.paper_cell(cells=6)
    system, both = problem.system, np.column_stack([problem.rhs, -problem.rhs])
    from_blocks = dspkit.System(system.A, system.B, system.C, system.D)
    dspkit.solve(from_blocks, problem.rhs, "nullspace")  # so that it holds all that it caches
    results = {
        "result": dspkit.solve(system, both, "bpt"),
        "comparison": dspkit.compare(problem, ["bpt"]),
        "spectrum": dspkit.spectrum(system),
        "inspection": dspkit.inspect(system),
        "sweep": dspkit_lc.sweep(cell, [0, 4]),
    }
    failure = dspkit.NotConverged(dspkit.solve(system, problem.rhs, "tpbt", maxiter=1, check=False))
    others = {"failure": failure, "problem": problem, "system": from_blocks, "cell": cell}
    figures = {name: result.to_dict() for name, result in results.items()}
    Path("objects.pickle").write_bytes(pickle.dumps({**results, **others, "figures": figures}, 4))


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    if importlib.util.find_spec("petsc4py"):
        write_json("petsc_names.json", surface.names(surface.PETSC_MODULES))
    else:
        write_json("names.json", surface.names(surface.MODULES))
        write_json("flags.json", surface.flags())
        write_json("components.json", surface.components())
        write_json("json_keys.json", surface.json_keys())
        os.chdir("stored")
        record_files()
        record_pickles()
