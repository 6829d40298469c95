"""Factor a block on one rank, for a PETSc that has no MUMPS."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from dspkit import System
from dspkit.toolkit import InnerSolvers, Solve, Vector, factor_whole

from .matrix import Distributed
from .ranks import on_every_rank


def factor_on_first_rank(name: str, M: Distributed, definite: bool, report: InnerSolvers) -> Solve:
    comm, inner = M.mat.comm.tompi4py(), InnerSolvers("direct")
    shares, lengths = comm.gather(M.rows()), comm.allgather(M.local_shape[0])

    def factor() -> Solve | None:
        if comm.rank:
            return None
        whole = sp.csr_array(sp.vstack(shares))
        return inner(name, whole) if definite else factor_whole(System(whole), inner)[0]

    solve = on_every_rank(comm, factor)
    used, report.indefinite = comm.bcast((inner.used, report.indefinite or inner.indefinite))
    report.used[name] = ", ".join(used.values()) + " on one rank"
    report.notes.append(f"This PETSc has no MUMPS, so {name} was factored on one rank.")

    def gathered(r: Vector) -> Vector:
        parts = comm.gather(r)
        return comm.scatter(
            solve and np.split(solve(np.concatenate(parts)), np.cumsum(lengths[:-1]))
        )

    return gathered
