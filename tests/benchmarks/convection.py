"""Flows with convection: the race against PARDISO, and the cavity at several sizes."""

import json
import time

import numpy as np
from commands import whole_process
from fieldsplit import CAVITY, OUTER
from harness import Entry
from real_meshes import ACCURACY, race

import dspkit
from dspkit_gallery.cavity import Flow
from dspkit_gallery.common import unit_box

TUNED_ON = (
    *("cylinder2d-re20", "cylinder2d-re100", "cavity-re1000", "cylinder3d-re20", "time-step"),
    *("boussinesq", "cahn-hilliard", "mhd"),
)
HUGE = "cylinder3d-re20", "time-step"
OTHERS = (
    *("backward-step", "swirl", "stabilised-wake", "mini-wake", "slip-duct", "heated-room"),
    *("boundary-layer", "cellular"),
)
# Dimension, Reynolds number and cells. The second mesh has ten times the unknowns.
CAVITIES = (
    (2, 100, (48, 152)),
    (2, 1000, (48, 152)),
    (2, 3000, (96, 304)),
    (3, 400, (11, 24)),
    (3, 1000, (11, 24)),
)
LARGE = "cavity:dim=3,cells=43,rhs=random"
RANKS, STEPS = 2, 10


def flows(harness):
    race(harness, "Flows", "large", TUNED_ON)


def huge_flows(harness):
    race(harness, "Flows, finer", "huge", HUGE)


def other_flows(harness):
    race(harness, "Further flows", "large", OTHERS)


def cavities(harness):
    print("\nSteps of `monolithic` in the cavity (unknowns), by Picard's and Newton's method")
    for dim, reynolds, meshes in CAVITIES:
        figures = []
        for kind in "picard", "newton":
            for cells in meshes:
                problem = dspkit.load(
                    f"cavity:dim={dim},cells={cells},reynolds={reynolds},linearisation={kind},rhs=random"
                )
                result = dspkit.solve(
                    problem.system, problem.rhs, "monolithic", rtol=1e-8, maxiter=200, check=False
                )
                failed = "" if result.converged else ", not converged"
                figures.append(f"{result.iterations} ({problem.system.size}{failed})")
        print(f"{dim}-D, Re {reynolds}:", *figures, flush=True)


def cavity_race(harness):
    shared = {"width": 3, "rtols": [1e-7, 1e-8, 1e-9, 1e-10]}
    settings = [shared | setting | {"options": OUTER | setting["options"]} for setting in CAVITY]
    peer = Entry(f"fieldsplit tuned, {RANKS} ranks", "petsc-fields", settings, RANKS)
    ours = Entry("dspkit", "dspkit-from-k", [{"rtols": [1e-6, 1e-7, 1e-8]}])
    harness.table("The cavity", "cavity:dim=3,cells=25,rhs=random", [ours, peer], ACCURACY)


def large_cavity(harness):
    seconds, peak, out = whole_process("-m", "dspkit", "solve", LARGE, "--rtol=1e-8", "--json")
    result = json.loads(out)
    print(f"\n{LARGE}: {sum(result['blocks'])} unknowns by {result['preconditioner']}.", end=" ")
    print(f"{result['message']} Peak {peak / 1e9:.1f} GB,")
    print(f"{sum(result['seconds'].values()):.1f} s to solve, {seconds:.1f} s with building")


def flow_updates(harness):
    print(f"\n{STEPS} steps through `update`: the first set-up, and the later ones over it")
    for name, dim, cells, dt in ("Newton", 2, 96, 0), ("time", 2, 96, 0.01), ("Newton", 3, 14, 0):
        solver, seconds, steps = None, [], []
        for system in _rising_wind(dim, cells, dt):
            started = time.perf_counter()
            if solver is None:
                solver = dspkit.Solver(system, "monolithic", rtol=1e-8)
            else:
                solver.update(system)
            seconds.append(time.perf_counter() - started)
            steps.append(solver.solve(system @ system.random_vector(0)).iterations)
        shares = np.array(seconds[1:]) / seconds[0]
        print(
            f"{dim}-D {name}: {seconds[0]:.2f} s; mean {shares.mean():.2f}",
            shares.round(2),
            steps,
            flush=True,
        )


def _rising_wind(dim, cells, dt):
    """A vortex at Re 100, whose error halves as in Newton's method, or which grows with time."""
    flow = Flow(unit_box(dim, cells, 0.2), 100)
    x = np.pi * flow.velocity.doflocs
    vortex = np.array([np.sin(x[0]) * np.cos(x[1]), -np.cos(x[0]) * np.sin(x[1]), *(0 * x[2:])])
    for step in range(STEPS + 1):
        w = (1 + step * dt if dt else 1 - 0.5 ** (step + 1)) * vortex
        yield dspkit.System.from_blocks(flow.blocks(w, dt, newton=True))
