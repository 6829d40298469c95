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
from dspkit.toolkit import write_problem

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


def record_fields():
    """Files keep fields that follow one another as sizes, and interleaved ones as labels."""
    ordered = dspkit.load("biot:cells=2").system
    K, labels = ordered.to_matrix(), ordered.given_fields
    order = np.random.default_rng(0).permutation(ordered.size)
    interleaved = dspkit.System.from_matrix(K[order][:, order], fields=labels[order])
    systems, expected = {"ordered": ordered, "interleaved": interleaved}, {}
    for name, system in systems.items():
        for ending in SYSTEM_ENDINGS:
            write_problem(f"fields-{name}.{ending}", dspkit.Problem.with_ones(system))
        expected[name] = {
            "K": system.to_matrix().toarray().tolist(),
            "labels": system.given_fields.tolist(),
            "form": system.form,
        }
    Path("fields.json").write_text(json.dumps(expected) + "\n")
    return systems


def record_solvers(systems):
    """A Solver on each kind of system, with the matrix that it solves."""
    arrow = dspkit.load("system.npz").system
    pinned = arrow.to_matrix().toarray()[::-1, ::-1] * np.repeat([-1, 1], [5, 20])[:, None]
    pinned[20] = np.eye(25)[20]
    solvers = [
        dspkit.Solver(dspkit.System(arrow.A, arrow.B, arrow.C, arrow.D), "bpt", stop="residual"),
        dspkit.Solver(systems["ordered"], "schur", params={"S1": "mass"}, rtol=1e-11),
        dspkit.Solver(systems["interleaved"], "nested-triangular", krylov="gmres", restart=20),
        dspkit.Solver(pinned),
        dspkit.Solver(dspkit.System.from_matrix(arrow.to_matrix(), arrow.blocks), "but"),
    ]
    records = [
        {
            "solver": solver,
            "K": solver.system.to_matrix().toarray(),
            "fields": solver.system.fields,
            "form": solver.system.form,
            "blocks": solver.system.blocks,
            "preconditioner": solver.solve(
                solver.system @ np.ones(solver.system.size)
            ).preconditioner,
        }
        for solver in solvers
    ]
    Path("solvers.pickle").write_bytes(pickle.dumps(records, 4))


def record_state():
    cell = dspkit_lc.read_cell("cell.toml")
    found = dspkit_lc.solve_equilibrium(cell)
    found.save("state.npz")
    write_json("state.json", {"director": found.director.tolist()})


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
        record_solvers(record_fields())
        record_state()
