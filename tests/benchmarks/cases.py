"""The comparisons. Each prints its own table."""

import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import commands
import convection
import numpy as np
import real_meshes
import right_hand_sides
import scipy.io
import scipy.sparse as sp
import verifying
from commands import whole_process
from fieldsplit import OUTER, SETTINGS
from harness import Entry
from scipy.sparse.linalg import LinearOperator, cg
from sequences import frank, updates

import dspkit
from dspkit.toolkit import InnerSolvers

ACCURACY = 1e-8
ROUNDS = 3
FIELDS = (
    "stokes:cells=160",
    "biot:cells=160",
    "control:cells=280",
    "darcy:cells=220",
    "kronecker:cells=256",
)
SPACE = (
    "stokes:dim=3,cells=24",
    "biot:dim=3,cells=23",
    "control:dim=3,cells=48",
    "darcy:dim=3,cells=28",
)
GROWTH = {
    "stokes:dim=3": (14, 31),
    "biot:dim=3": (13, 29),
    "control:dim=3": (30, 66),
    "darcy:dim=3": (20, 43),
    "stokes:dim=2": (100, 316),
    "control:dim=2": (180, 570),
}
CONSTANTS = {
    "stokes:dim=3,cells=16": ("nu=1", "nu=1e-3", "nu=1e3"),
    "biot:dim=3,cells=14": ("lambda=1e3", "lambda=1e8", "kappa=1e-10", "lambda=1e8,kappa=1e-10"),
    "control:dim=3,cells=32": ("beta=1e-4", "beta=1e-6", "beta=1e-8"),
    "darcy:dim=3,cells=20": ("contrast=1e3", "contrast=1e6"),
}
JITTER = 0.3
HOPELESS = 60  # seconds, or some fifty times what dspkit takes
CORES = min(len(os.sched_getaffinity(0)), 4)
SQUARE = "lc:dim=2,cells=256,at=equilibrium,rhs=random"
CUBE = "lc:dim=3,cells=40,at=equilibrium,rhs=random"
OUR_TOLERANCES = {"rtols": [1e-8, 1e-9, 1e-10]}

AMG = "fieldsplit_u_pc_hypre_boomeramg_"
FIELDSPLIT = OUTER | {
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "upper",
    "pc_fieldsplit_schur_precondition": "self",
    "fieldsplit_u_ksp_type": "preonly",
    "fieldsplit_u_pc_type": "hypre",
    AMG + "coarsen_type": "HMIS",
    AMG + "interp_type": "ext+i",
    "fieldsplit_l_ksp_type": "preonly",
    "fieldsplit_l_pc_type": "lsc",
    "fieldsplit_l_lsc_ksp_type": "preonly",
    "fieldsplit_l_lsc_pc_type": "jacobi",
}
AGGRESSIVE = {AMG + "P_max": 4, AMG + "agg_nl": 1}
ONE_WAY_SWEEPS = {
    AMG + "relax_type_down": "SOR/Jacobi",
    AMG + "relax_type_up": "backward-SOR/Jacobi",
    AMG + "no_CF": 1,
}
FIELDSPLIT_TUNINGS = [AGGRESSIVE, AGGRESSIVE | ONE_WAY_SWEEPS]
MUMPS = {
    "ksp_type": "preonly",
    "pc_type": "cholesky",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_10": -1,
    "mat_mumps_icntl_14": 60,
}

PEER_TOLERANCES = [1e-11, 1e-12, 1e-13, 1e-14]
FROM_K = "dspkit-from-k"
USUAL = {1: 1, 2: 3, 8: 20, 10: 8, 21: 1}
MATCHED = USUAL | {11: 1, 13: 1}
PARDISO_SETTINGS = [{"iparm": p} for p in (USUAL, MATCHED, MATCHED | {2: 0}, MATCHED | {10: 13})]

SPSOLVE, BANDED = Entry("SciPy spsolve", "spsolve"), Entry("reordering, banded LU", "banded")
# iparm: own settings, parallel METIS, two refinements, and Bunch–Kaufman pivots.
PARDISO = Entry("PARDISO", "pardiso", [{"iparm": {1: 1, 2: 3, 8: 2, 10: 8, 21: 1}}])


def with_and_without_verification(name, setting):
    return [
        Entry("dspkit", name, [setting]),
        Entry("dspkit, verify=False", name, [setting | {"verify": False}]),
    ]


def mumps(ranks, **options):
    setting = {"options": MUMPS | options, "symmetric": True}
    return Entry(f"MUMPS, {ranks} rank(s)", "petsc", [setting], ranks)


def fieldsplit(tuned):
    tolerances = [3e-10, 1e-10, 3e-11, 1e-11, 3e-12, 1e-12, 1e-13]
    changes = FIELDSPLIT_TUNINGS if tuned else [{}]
    settings = [{"options": FIELDSPLIT | change, "rtols": tolerances} for change in changes]
    return Entry(f"fieldsplit{' tuned' * tuned}, {CORES} ranks", "petsc", settings, CORES)


def line(harness):
    ours = Entry("dspkit bpt", "dspkit", [{"prec": "bpt", "stop": "residual"}])
    with_amd = mumps(1, mat_mumps_icntl_7=0, mat_mumps_icntl_6=0, mat_mumps_icntl_12=1)
    peers = [Entry("one product with K", "product"), SPSOLVE, BANDED, PARDISO, with_amd]
    harness.table("1-D, the paper's stop", "lc:size=2621435", [ours, *peers])
    ours = with_and_without_verification("dspkit", {})
    source = "lc:size=2621435,rhs=random"
    rows = harness.table("1-D, default stop", source, [*ours, SPSOLVE, BANDED, PARDISO])
    harness.record_race("Liquid crystals", "1-D", rows["dspkit"], rows["PARDISO"], ACCURACY)


def square(harness):
    benchmark_cell(harness, "2-D", SQUARE, [mumps(CORES), SPSOLVE])


def cube(harness):
    hopeless = [replace(peer, timeout=HOPELESS) for peer in (mumps(CORES), SPSOLVE)]
    benchmark_cell(harness, "3-D", CUBE, hopeless)


def benchmark_cell(harness, title, source, further_peers):
    ours = with_and_without_verification("dspkit", OUR_TOLERANCES)
    peers = fieldsplit(True), fieldsplit(False), PARDISO, *further_peers
    rows = harness.table(title, source, [*ours, *peers], ACCURACY)
    harness.record_race("Liquid crystals", title, rows["dspkit"], rows["PARDISO"], ACCURACY)


def fields(harness):
    """The gallery in 2-D, with no options, from K alone. Rivals take turns, as speed drifts."""
    print("\nOver PARDISO: the median, each round, and ERR")
    ours = Entry("dspkit", FROM_K, [{"rtol": 1e-10}])
    for plain in FIELDS:
        peer = Entry("PARDISO", "pardiso", PARDISO_SETTINGS)
        keep_the_winner(peer, {peer.label: harness.measure(peer, f"{plain},rhs=random", ACCURACY)})
        for source in jittered([plain]):
            rounds = [
                [harness.measure(entry, f"{source},rhs=random", ACCURACY) for entry in (ours, peer)]
                for _ in range(ROUNDS)
            ]
            harness.results[source] = rounds
            print(f"{source:32}", *beside_the_peer(rounds), sep="  ", flush=True)
            if not any("failure" in run for runs in rounds for run in runs):
                by_ratio = sorted(rounds, key=lambda runs: runs[0]["seconds"] / runs[1]["seconds"])
                median = by_ratio[len(rounds) // 2]
                harness.record_race("Gallery in 2-D", short_name(source), *median, ACCURACY)


def short_name(source):
    return source.partition(":")[0] + ", moved nodes" * ("jitter" in source)


def beside_the_peer(rounds):
    """In each round, the peer ran second."""
    if failures := {run["failure"] for runs in rounds for run in runs if "failure" in run}:
        return failures
    seconds, errors = (
        np.array([[run[key] for run in runs] for runs in rounds]).T for key in ("seconds", "error")
    )
    ratios, worst = seconds[0] / seconds[1], errors.max(axis=1)
    ours = f"{np.median(ratios):.2f} {ratios.round(2)} {worst[0]:.0e}"
    return [f"peer {np.median(seconds[1]):.2f} s {worst[1]:.0e}", ours]


def space(harness):
    """The gallery in 3-D. PARDISO needs its matching only for `control`."""
    ours = with_and_without_verification(FROM_K, OUR_TOLERANCES)
    for plain in SPACE:
        matched = plain.startswith("control")
        peers = gallery_fieldsplit(plain), Entry("PARDISO", "pardiso", [PARDISO_SETTINGS[matched]])
        for source in jittered([plain]):
            rows = harness.table(source, f"{source},rhs=random", [*ours, *peers], ACCURACY)
            keep_the_winner(peers[0], rows)
            race = rows["dspkit"], rows["PARDISO"]
            harness.record_race("Gallery in 3-D", short_name(source), *race, ACCURACY)


def close_races(harness):
    """Where fieldsplit is about as fast, the two take turns, as the machine's speed drifts."""
    print("\ndspkit with verify=False over fieldsplit: the median, each round, and ERR")
    ours = Entry("dspkit", FROM_K, [{"rtol": ACCURACY, "verify": False}])
    for plain in SPACE[2:]:
        for source in (f"{source},rhs=random" for source in jittered([plain])):
            peer = gallery_fieldsplit(plain)
            if won := harness.measure(peer, source, ACCURACY).get("setting"):
                peer.settings = [won]
            rounds = [
                [harness.measure(entry, source, ACCURACY) for entry in (ours, peer)]
                for _ in range(ROUNDS)
            ]
            print(f"{source:48}", *beside_the_peer(rounds), sep="  ", flush=True)


def gallery_fieldsplit(source):
    name = source.partition(":")[0]
    shared = {"width": 3 if name in ("stokes", "biot") else 1, "rtols": PEER_TOLERANCES}
    settings = [s | shared | {"options": OUTER | s["options"]} for s in SETTINGS[name]]
    return Entry(f"fieldsplit tuned, {CORES} ranks", "petsc-fields", settings, CORES)


def keep_the_winner(peer, rows):
    """A jittered mesh is tried only with the setting that won on the regular one."""
    if won := rows[peer.label].get("setting"):
        peer.settings = [s for s in peer.settings if all(s[k] == won[k] for k in s if k != "rtols")]


def growth(harness):
    """`schur` on the gallery, at two sizes that are ten times apart."""
    print("\nTen times the unknowns: last over first")
    entry = Entry("", FROM_K, [{"rtol": ACCURACY, "prec": "schur"}])
    for stem, sizes in GROWTH.items():
        for source in jittered([stem]):
            sources = [f"{source},cells={count},rhs=random" for count in sizes]
            small, large = (
                harness.measure(entry, s) | {"size": len(np.load(harness.saved(s))["rhs"])}
                for s in sources
            )
            ratios = (f"{k} {large[k] / small[k]:.1f}×" for k in ("size", "seconds", "bytes"))
            print(
                f"{source:28}", *ratios, f"steps {small['steps']} to {large['steps']}", flush=True
            )


def constants(harness):
    print("\nSteps and ERR of `schur` as the constants change")
    for stem, options in CONSTANTS.items():
        for source in jittered([stem]):
            figures = []
            for option in options:
                problem = dspkit.load(f"{source},{option},rhs=random")
                K, known = problem.system.to_matrix(), problem.solution
                result = dspkit.solve(K, problem.rhs, "schur", rtol=ACCURACY, solution=known)
                figures.append(f"{option}: {result.iterations}, {result.error:.0e}")
            print(source, "; ".join(figures), flush=True)


def hierarchies(harness):
    """CG to 1e-8 on single blocks, with set-up, each with forward and backward Gauss–Seidel."""
    import pyamg

    sweeps = {
        f"{when}smoother": ("gauss_seidel", {"sweep": way})
        for when, way in (("pre", "forward"), ("post", "backward"))
    }
    negative = {"strength": ("classical", {"theta": 0.25, "norm": "min"})}
    cycles = {
        "ours": lambda M, _: LinearOperator(
            M.shape, InnerSolvers("multigrid")("M", M), dtype=float
        ),
        "aggregation": lambda M, width: pyamg.smoothed_aggregation_solver(
            sp.bsr_matrix(M, blocksize=(width, width)) if width > 1 else sp.csr_matrix(M), **sweeps
        ).aspreconditioner(),
        "classical": lambda M, _: pyamg.ruge_stuben_solver(
            sp.csr_matrix(M), **negative, **sweeps
        ).aspreconditioner(),
    }
    print("\nOur hierarchy and PyAMG's: seconds (steps)")
    for source, width in (
        ("stokes:cells=160", 1),
        ("stokes:dim=3,cells=20", 1),
        ("biot:dim=3,cells=16", 3),
        ("darcy:dim=3,cells=28", 1),
    ):
        system = dspkit.load(f"{source},jitter={JITTER}").system
        M = system.A
        if "darcy" in source:
            B = system.field_grid.blocks[1][0]
            M = sp.csr_array(B @ sp.diags(1 / M.diagonal()) @ B.T)
        d, figures = M @ np.random.default_rng(0).uniform(-1, 1, M.shape[0]), []
        for name, cycle in cycles.items():
            steps = []

            def work(M=M, d=d, cycle=cycle, width=width, steps=steps):
                steps.clear()
                cg(M, d, M=cycle(M, width), rtol=ACCURACY, maxiter=300, callback=steps.append)

            figures.append(f"{name} {min(seconds_of(work) for _ in range(2)):.2f} ({len(steps)})")
        print(f"{source:26}", "; ".join(figures), flush=True)


def jittered(sources):
    return [f"{source}{more}" for source in sources for more in ("", f",jitter={JITTER}")]


def release(harness):
    """Our own entries of `line` and `cube`, in turns with an installed release."""
    print("\nThis version over the release: medians of the rounds")
    if harness.release_python is None:
        print("missing: --release-python")
        return
    pythons = sys.executable, harness.release_python
    for title, source, setting, accuracy in (
        ("1-D, the paper's stop", "lc:size=2621435", {"prec": "bpt", "stop": "residual"}, None),
        ("1-D, default stop", "lc:size=2621435,rhs=random", {}, None),
        ("3-D", CUBE, OUR_TOLERANCES, ACCURACY),
    ):
        entries = [Entry("", "dspkit", [setting], python=python) for python in pythons]
        rounds = [[harness.measure(e, source, accuracy) for e in entries] for _ in range(ROUNDS)]
        now, then = np.median([[run["seconds"] for run in runs] for runs in rounds], axis=0)
        figures = (
            f"{r['steps']} steps, ERR {r['error']:.1e}, {r['bytes'] / 1e6:.0f} MB"
            for r in rounds[0]
        )
        print(f"{title}: {now:.3f} s over {then:.3f} s, {now / then:.2f}×;", " over ".join(figures))


def ranks(harness):
    ours = [Entry(f"dspkit, {n} rank(s)", "dspkit-petsc", [OUR_TOLERANCES], n) for n in (1, 2, 4)]
    serial = Entry("dspkit, serial", "dspkit", [OUR_TOLERANCES])
    harness.table("PETSc back end", "lc:dim=3,cells=40,rhs=random", [serial, *ours], ACCURACY)


def command(harness):
    """The whole `solve --backend petsc`, whose memory includes assembling each rank's rows."""
    print("\nThe command on lc:dim=3,cells=40")
    if not harness.petsc_python.exists():
        print("missing: PETSc's environment")
        return
    code = (
        "import sys; from dspkit.cli.main import run; from worker import peak_bytes; "
        "run('solve lc:dim=3,cells=40 --backend petsc --json'.split()); "
        "sys.stderr.write(f'{peak_bytes()} ')"
    )
    for count in 1, 2, 4:
        words = [*harness.mpiexec(count), "-c", code]
        env = {**os.environ, "PYTHONPATH": str(Path(__file__).parent)}
        runs = [subprocess.run(words, capture_output=True, check=True, env=env) for _ in range(3)]
        reports = [json.loads(run.stdout) for run in runs]
        seconds = min(sum(report["seconds"].values()) for report in reports)
        peak = max(map(int, runs[-1].stderr.split())) / 1e6
        print(f"{count} rank(s): {reports[0]['iterations']} steps, {seconds:.2f} s, {peak:.0f} MB")


def scaling(harness):
    """The first and last size of each dimension are ten times apart."""
    options = {
        "1-D": [f"size={size}" for size in (262145, 828970, 2621435)],
        "2-D": [f"dim=2,cells={cells}" for cells in (256, 455, 810)],
        "3-D": [f"dim=3,cells={cells}" for cells in (40, 59, 86)],
    }
    print(f"\nScaling\n{'':5}{'unknowns':>9}{'seconds':>9}{'peak MB':>9}{'ERR':>9}{'steps':>7}")
    for name, sources in options.items():
        runs = harness.results[f"scaling {name}"] = []
        for source in (f"lc:{option},rhs=random" for option in sources):
            run = harness.measure(Entry("dspkit", "dspkit"), source)
            if "failure" in run:
                print(f"{name:5}{source}: {run['failure']}")
                continue
            runs.append(run | {"size": int(np.load(harness.saved(source))["blocks"].sum())})
            figures = f"{run['seconds']:9.3f}{run['bytes'] / 1e6:9.0f}{run['error']:9.1e}"
            print(f"{name:5}{runs[-1]['size']:9}{figures}{run['steps']:7}", flush=True)
        if runs:
            ratios = (
                f"{k} {runs[-1][k] / runs[0][k]:.2f}×"
                for k in ("size", "seconds", "bytes", "steps")
            )
            print("     last over first:", ", ".join(ratios))


def large(harness):
    for source in "lc:dim=3,cells=100", "stokes:dim=3,cells=43,rhs=random":
        seconds, peak, out = whole_process("-m", "dspkit", "solve", source, "--json")
        result = json.loads(out)
        print(
            f"\n{source}: {result['message']} ERR {result['error']:.1e}, peak {peak / 1e9:.1f} GB,"
        )
        print(f"{sum(result['seconds'].values()):.1f} s to solve, {seconds:.1f} s with building")


def reading(harness):
    print("\nReading Matrix Market, then solving from the file")
    for size in 227275, 2272730:
        path = harness.folder / f"general-{size}.mtx"
        if not path.exists():
            K = dspkit.load(f"lc:size={size}").system.to_matrix()
            scipy.io.mmwrite(path, sp.coo_matrix(K), symmetry="general")
        readers = dspkit.read_matrix, scipy.io.mmread, lambda path: scipy.io.mmread(path).tocsr()
        times = [[seconds_of(read, path) for read in readers] for _ in range(7)]
        ours, theirs, converted = np.median(times, axis=0)
        seconds, peak, _ = whole_process("-m", "dspkit", "solve", path)
        print(
            f"{scipy.io.mminfo(path)[2]:>9} entries: {ours:.3f} s, {ours / theirs:.2f}× mmread, "
            f"{ours / converted:.2f}× mmread and tocsr; solve {seconds:.2f} s, {peak / 1e6:.0f} MB"
        )


def public(harness):
    """From K alone. `splu` has no answer for the singular stcqp1, so one total leaves it out."""
    if "DSPKIT_TEST_DATA" not in os.environ:
        print("\nPublic systems: missing, as DSPKIT_TEST_DATA is not set")
        return
    pythons = [sys.executable, *filter(None, [harness.release_python])]
    command = [Path(__file__).with_name("public_systems.py")]
    rounds = [
        [json.loads(commands.run([python, *command])[1]) for python in pythons]
        for _ in range(2 * ROUNDS)
    ]
    names = list(rounds[0][0])
    best = np.min([[list(times.values()) for times in turn] for turn in rounds], axis=0)
    table = np.column_stack([best[0], best[1:, :, 0].T])
    print(f"\nPublic systems\n{'':28}{'dspkit':>8}{'splu':>8}{'release' * (len(pythons) > 1):>8}")
    regular = np.isfinite(table[:, 1])
    totals = {"total": table.sum(axis=0), "without stcqp1": table[regular].sum(axis=0)}
    for name, row in (dict(zip(names, table, strict=True)) | totals).items():
        print(f"{name:28}" + "".join(f"{seconds:8.3f}" for seconds in row))


def seconds_of(function, *arguments):
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


CASES = {
    f.__name__: f
    for f in (
        line,
        square,
        cube,
        fields,
        space,
        close_races,
        real_meshes.meshes,
        real_meshes.huge,
        real_meshes.others,
        real_meshes.untuned,
        real_meshes.whole_meshes,
        convection.flows,
        convection.huge_flows,
        convection.other_flows,
        convection.cavities,
        convection.cavity_race,
        convection.large_cavity,
        convection.flow_updates,
        growth,
        constants,
        hierarchies,
        verifying.verification,
        release,
        ranks,
        command,
        scaling,
        large,
        commands.whole,
        commands.first,
        commands.cells,
        commands.startup,
        frank,
        updates,
        right_hand_sides.columns,
        reading,
        public,
    )
}
