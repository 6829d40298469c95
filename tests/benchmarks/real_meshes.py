"""The race against PARDISO on the systems in `meshes/`, from K alone and with no extra installed.

The solution is random in the variables that equilibrate K, and must be found to `ACCURACY` in them.
"""

import sys
from pathlib import Path

import commands
import numpy as np
from harness import Entry

ACCURACY = 1e-6
TUNED_ON = (
    *("stokes-p2-nodal", "stokes-p2", "stokes-p3", "stokes-mini", "stokes-pspg", "stokes-graddiv"),
    *("sinker", "herrmann", "free-body", "tied", "biot-k12", "stokes-darcy", "reservoir-bdm1"),
    *("magnetostatics", "control", "control-boundary", "control-partial", "control-convection"),
    "control-stokes",
)
HUGE = "stokes-p2", "herrmann", "biot-k12", "sinker", "control-partial", "magnetostatics"
OTHERS = (
    *("junction", "pillars", "brinkman", "bracket", "yoke", "yoke-p2", "heater", "aquifer"),
    *("layers", "shuffled-block", "floating-bar", "resonator"),
)
UNTUNED = "packed-bed", "stirred-tank", "bushing", "tissue", "eddy-currents", "plate", "actuator"
WHOLE = "stokes-p2", "biot-k12", "magnetostatics", "control"
SCRIPT = """
import sys, numpy as np
sys.path.insert(0, sys.argv[1])
from contestants import pardiso_equilibrated
from worker import load_case
np.save(sys.argv[3], pardiso_equilibrated(load_case(sys.argv[2]), {})()[0])
"""
OURS = Entry("dspkit", "dspkit-from-k", [{"rtols": [1e-8, 1e-11]}])
# Its defaults, and then with scaling and matching if those are not accurate enough.
SETTINGS = {}, {1: 1, 2: 3, 8: 2, 10: 8, 11: 1, 13: 1, 21: 1}


def meshes(harness):
    race(harness, "Real meshes", "large", TUNED_ON)


def huge(harness):
    race(harness, "Real meshes, finer", "huge", HUGE)


def others(harness):
    race(harness, "Further meshes", "large", OTHERS)


def untuned(harness):
    race(harness, "Never tuned on", "large", UNTUNED)


def whole_meshes(harness):
    """The whole command from file to file, beside a script that calls PARDISO in the same way."""
    print("\nReal meshes, file to file: seconds of PARDISO's script, and of `dspkit solve`")
    for name in WHOLE:
        case, out = harness.saved(f"mesh:{name}:large"), harness.folder / "x.npy"
        np.save(rhs := harness.folder / "d.npy", np.load(case)["rhs"])
        matrix = harness.folder / f"{name}-large.npz"
        ours = commands.dspkit("solve", matrix, "--rhs", rhs, "--rtol=1e-8", "--out", out)
        script = [sys.executable, "-c", SCRIPT, Path(__file__).parent, case, out]
        (theirs, own), _ = commands.in_turns([(script,), (ours,)], 3)
        print(f"{name:20}{theirs:6.2f}{own:6.2f}  {theirs / own:.2f}× faster", flush=True)


def race(harness, group, size, names):
    print(f"\n{group}")
    print(f"{'':20}{'unknowns':>9}{'PARDISO':>9}{'dspkit':>8}{'× faster':>9}{'steps':>6}", end="")
    print(f"{'ERR':>7}{'MB':>7}{'its MB':>8}")
    speeds = []
    for name in names:
        source = f"mesh:{name}:{size}"
        ours, peer = harness.measure(OURS, source, ACCURACY), _pardiso(harness, source)
        harness.results[source] = {"dspkit": ours, "PARDISO": peer}
        harness.record_race(group, name, ours, peer, ACCURACY)
        if "failure" in ours or "failure" in peer:
            print(f"{name:20}", ours, peer, flush=True)
            continue
        speeds.append(peer["seconds"] / ours["seconds"])
        unknowns = len(np.load(harness.saved(source))["rhs"])
        print(
            f"{name:20}{unknowns:9}{peer['seconds']:9.2f}{ours['seconds']:8.2f}{speeds[-1]:9.2f}"
            f"{ours['steps']:6}{ours['error']:7.0e}{ours['bytes'] / 1e6:7.0f}"
            f"{peer['bytes'] / 1e6:8.0f}{'  PARDISO is wrong' * (peer['error'] > ACCURACY)}",
            flush=True,
        )
    print(f"Geometric mean of {len(speeds)}: {np.exp(np.mean(np.log(speeds))):.2f}")


def _pardiso(harness, source):
    for iparm in SETTINGS:
        entry = Entry("PARDISO", "pardiso-equilibrated", [{"iparm": iparm}])
        if (run := harness.measure(entry, source, ACCURACY)).get("error", 0) <= ACCURACY:
            break
    return run
