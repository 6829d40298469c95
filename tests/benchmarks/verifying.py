"""What verification costs: warm solves from K alone, with and without it, in turns."""

import time

import numpy as np
import scipy.sparse as sp

import dspkit

ROUNDS = 3


def enclosed_flow(cells):
    """Stokes flow in a closed cube, on a staggered grid."""

    def across(factors):
        return sp.kron(sp.kron(factors[0], factors[1]), factors[2])

    slope = sp.diags([1.0, -1.0], [0, -1], (cells, cells - 1)) / cells
    laplacians, divergence = [], []
    for axis in range(3):
        counts = [cells - (k == axis) for k in range(3)]
        lines = [sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n)) for n in counts]
        terms = ([lines[k] if k == j else sp.eye(counts[k]) for k in range(3)] for j in range(3))
        laplacians.append(sum(map(across, terms)))
        divergence.append(across([slope if k == axis else sp.eye(cells) for k in range(3)]))
    return dspkit.System(sp.block_diag(laplacians), sp.hstack(divergence))


def table(sources):
    print(f"\nVerification\n{'':28}{'unknowns':>9}{'with':>8}{'without':>8}{'share':>7}")
    for source in *sources, "enclosed flow":
        system = dspkit.load(source).system if source in sources else enclosed_flow(40)
        K = system.to_matrix()
        d = K @ np.random.default_rng(0).standard_normal(system.size)
        rounds = [[seconds(K, d, verify) for verify in (True, False)] for _ in range(ROUNDS)]
        full, bare = np.min(rounds, axis=0)
        print(f"{source:28}{system.size:9}{full:8.2f}{bare:8.2f}{1 - bare / full:7.0%}", flush=True)


def seconds(K, d, verify):
    started = time.perf_counter()
    dspkit.solve(K, d, verify=verify)
    return time.perf_counter() - started
