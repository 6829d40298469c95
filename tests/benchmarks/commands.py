"""Whole processes, from file to file. Rivals take turns, and the median of the rounds counts."""

import json
import os
import subprocess
import sys
import tempfile
import time

import numpy as np

ROUNDS = 5
SCRIPT = """
import sys, numpy as np, scipy.io
from scipy.sparse.linalg import spsolve
K = scipy.io.mmread(sys.argv[1]).tocsc()
np.save(sys.argv[2], spsolve(K, K @ np.ones(K.shape[0])))
"""
CELLS = (
    "lc solve benchmark --dim 3 --cells 32",
    "lc solve benchmark --cells 256",
    "lc sweep twisted-nematic --to 5 --points 51",
)


def dspkit(*words, python=sys.executable):
    # -I keeps the current folder's dspkit out of the release's path.
    return [python, *["-I"] * (python != sys.executable), "-m", "dspkit", *words]


def run(command, path="auto"):
    """Return the seconds and the output. The path "first" starts with nothing compiled."""
    with tempfile.TemporaryDirectory() as empty:
        changes = {"NUMBA_CACHE_DIR": empty} if path == "first" else {"DSPKIT_KERNELS": path}
        started = time.perf_counter()
        done = subprocess.run(command, check=True, capture_output=True, env=os.environ | changes)
        return time.perf_counter() - started, done.stdout


def whole_process(*arguments):
    """Return the seconds, peak memory and output of a Python process."""
    # A child starts with its parent's peak, so a small process stands in between.
    between = (
        "import resource, subprocess, sys, time; t = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True); "
        "print(time.perf_counter() - t, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", between, sys.executable, *arguments]
    *out, figures = subprocess.run(
        command, check=True, capture_output=True, text=True
    ).stdout.splitlines()
    seconds, kilobytes = map(float, figures.split())
    return seconds, 1024 * kilobytes, "\n".join(out)


def in_turns(rivals, rounds=ROUNDS):
    """Return each rival's median seconds, and its last output."""
    runs = [[run(*rival) for rival in rivals] for _ in range(rounds)]
    seconds = np.median([[taken for taken, _ in turn] for turn in runs], axis=0)
    return seconds, [out for _, out in runs[-1]]


def compile_kernels(release_python):
    """A version whose kernels are not compiled yet would be timed on its slower, plain path."""
    for python in filter(None, (sys.executable, release_python)):
        run(dspkit("solve", "lc:size=635", python=python), "numba")


def whole(harness):
    """The paper's largest problem from a symmetric Matrix Market file, beside a SciPy script."""
    matrix, out = harness.folder / "line.mtx", harness.folder / "x.npy"
    if not matrix.exists():
        run(dspkit("generate", "lc:size=2621435", "--out", matrix))
    named, default = (dspkit("solve", matrix, *more, "--out", out) for more in (["--prec=bpt"], []))
    script = ([sys.executable, "-c", SCRIPT, matrix, out],)
    ours = {"dspkit solve": (default,), "--prec bpt": (named,), "its first run": (named, "first")}
    # A virtual machine is slow to hand out memory that the last process did not use. So each
    # command is timed after its rival, and again after itself.
    order = [rival for own in ours.values() for rival in (script, script, own, own)]
    seconds = in_turns(order)[0].reshape(len(ours), 2, 2)
    peer = np.median(seconds[:, 0], axis=0)
    print("\n1-D, 2621435, file to file: after its rival, and after itself")
    print(f"{'mmread, spsolve and np.save':28}" + "".join(f"{s:6.2f} s{'':7}" for s in peer))
    for label, taken in zip(ours, seconds[:, 1], strict=True):
        pairs = zip(taken, peer / taken, strict=True)
        print(f"{label:28}" + "".join(f"{s:6.2f} s {ratio:5.2f}×" for s, ratio in pairs))


def first(harness):
    print("\nSeconds on the plain path, in a first run, and with the kernels compiled")
    for words in *CELLS[:2], "solve stokes:cells=160", "solve lc:dim=3,cells=40":
        rivals = [(dspkit(*words.split()), path) for path in ("plain", "first", "auto")]
        (plain, cold, warm), _ = in_turns(rivals, 3)
        print(f"{words:40}{plain:6.2f}{cold:6.2f}{warm:6.2f}  first over plain {cold / plain:.2f}")


def cells(harness):
    print("\nLiquid crystal commands: the release, then this version")
    if harness.release_python is None:
        print("missing: --release-python")
        return
    for words in CELLS:
        pythons = harness.release_python, sys.executable
        rivals = [(dspkit(*words.split(), "--json", python=python),) for python in pythons]
        (then, now), outputs = in_turns(rivals, 3)
        old, new = (found.get("points", [found]) for found in map(json.loads, outputs))
        gap = max(abs(b["energy"] / a["energy"] - 1) for a, b in zip(old, new, strict=True))
        same = [point["stable"] for point in old] == [point["stable"] for point in new]
        print(
            f"{words:45}{then:6.2f}{now:6.2f}  {then / now:.2f}×; energies {gap:.0e} apart; "
            f"{'the same' if same else 'ANOTHER'} verdict",
            flush=True,
        )


def startup(harness):
    small = harness.folder / "small.mtx"
    run(dspkit("generate", "lc:size=635", "--out", small))
    rivals = [(dspkit("solve", small),), ([sys.executable, "-c", "import scipy.sparse.linalg"],)]
    if harness.release_python is not None:
        rivals.append((dspkit("solve", small, python=harness.release_python),))
    (ours, scipy_alone, *release), _ = in_turns(rivals, 21)
    against = "".join(f", {ours / taken:.2f}× the release" for taken in release)
    print(f"\nStart-up: {ours:.3f} s, {ours / scipy_alone:.2f}× the import of SciPy{against}")
