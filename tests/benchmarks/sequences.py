"""Newton systems of the benchmark cell: with other Frank constants, and one after another."""

import time
from dataclasses import replace

import numpy as np

import dspkit
from dspkit_lc import benchmark_cell, paper_cell, solve_equilibrium

MESHES = {1: 2**16, 2: 128, 3: 20}
FRANK = (1, 1, 1), (1, 1, 10), (3, 1, 10), (10, 1, 10)
SYSTEMS = 50
RISE = 1.04  # of the voltage, from one equilibrium to the next


def frank(harness):
    print("\nSteps (seconds) at equilibrium, for K₁, K₂, K₃")
    for dim in 2, 3:
        cell, figures = benchmark_cell(1.5, dim=dim, cells=MESHES[dim]), []
        for K1, K2, K3 in FRANK:
            voltage = cell.voltage * K1**0.5
            found = solve_equilibrium(replace(cell, K1=K1, K2=K2, K3=K3, voltage=voltage))
            system = found.model.newton_system(found.state)[0]
            result = dspkit.solve(system, system @ system.random_vector(0))
            seconds = result.seconds.setup + result.seconds.solve
            figures.append(f"{K1}, {K2}, {K3}: {result.iterations} ({seconds:.2f})")
        print(f"{dim}-D", "; ".join(figures), flush=True)


def updates(harness):
    print(f"\n{SYSTEMS} Newton systems through `update`, beside a new Solver for each")
    for dim, cells in MESHES.items():
        build = paper_cell if dim == 1 else benchmark_cell
        problems = newton_systems(build(1.5, dim=dim, cells=cells))
        solver, rows = dspkit.Solver(problems[0].system), []
        for problem in problems[1:]:
            twin = dspkit.System(*(getattr(problem.system, block) for block in "ABCD"))
            started = time.perf_counter()
            fresh = dspkit.Solver(twin)  # a second solver on one System would look for changes
            between = time.perf_counter()
            solver.update(problem.system)
            seconds = between - started, time.perf_counter() - between
            d = problem.system @ problem.system.random_vector(0)
            rows.append([*seconds, *(s.solve(d).iterations for s in (fresh, solver))])
        new, updated, *steps = np.mean(rows, axis=0)
        print(
            f"{dim}-D: a set-up takes {updated:.4f} s against {new:.4f} s, {updated / new:.2f}×; "
            f"{steps[1]:.1f} steps against {steps[0]:.1f}",
            flush=True,
        )


def newton_systems(cell):
    problems, found = [], None
    while len(problems) < SYSTEMS:
        found = solve_equilibrium(
            cell, guess=found, callback=lambda *seen: problems.append(seen[2])
        )
        cell = replace(cell, voltage=RISE * cell.voltage)
    return problems[:SYSTEMS]
