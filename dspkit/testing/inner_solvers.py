"""The contract of an inner solver, checked with no Krylov method around it to mend slips.

It may be approximate, as one Jacobi sweep is, but it must approximate the matrix that it is given.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import NotApplicable
from ..framework.inner_matrix import InnerMatrix
from ..framework.inner_solvers import InnerSolver
from ..framework.isolation import isolated
from ..linalg.arrays import Vector, as_csr
from ..solving.options import configured
from ..systems.system import System
from .actions import action_fault
from .systems import close

# Mistakes of scale are made this large, so that no approximation is taken for one.
SCALE = 1e4
# How far from 1 an honest approximation leaves xᵀM solve(Mx)/xᵀMx on these matrices.
SLACK = 50.0


def inner_solver_faults(
    plugin: type[InnerSolver], system: System, params: Mapping[str, Any]
) -> Iterator[str]:
    solver = configured(plugin, params)(None)  # one for all, as across a Solver's updates
    for what, matrix in _matrices(system):
        if matrix.kind not in plugin.kinds:
            continue
        view, M = isolated(matrix, plugin), _dense(matrix)
        try:
            solver.factor(view)
        except NotApplicable:
            if matrix.symmetric:
                raise
            continue
        fault = action_fault(solver.solve, "solve", len(M), plugin.linear)
        fault = fault or _accuracy_fault(solver, matrix, M)
        fault = fault or _columns_fault(solver, len(M))
        if not fault and not np.array_equal(_dense(view), M):
            fault = "inputs untouched: the matrix was changed"
        if fault:
            yield f"{fault}, on {what}"
            return


def _matrices(system: System) -> Iterator[tuple[str, InnerMatrix]]:
    A, B, size = system.A, system.B, system.size
    yield "A", InnerMatrix("A", A * (1 / SCALE))
    yield "A, factored again with new values", InnerMatrix("A", A * SCALE)
    if system.m:
        yield "A + weight · BᵀB", InnerMatrix("M", A, B, SCALE)
        yield (
            "A + weight · BᵀB, with a small weight",
            InnerMatrix("M", A, B * SCALE**0.5, 1 / SCALE),
        )
    if system.p:
        yield "D, factored after a matrix of another size", InnerMatrix("D", system.D)
    shifted = as_csr(system.K - sp.diags(1.0 * (np.arange(size) >= system.n)), "K")
    yield "a quasi-definite K", InnerMatrix("K", shifted, kind="quasidefinite")
    yield "K", InnerMatrix("K", system.K, kind="general")
    rolled = as_csr(system.K[np.roll(np.arange(size), 1)], "K")
    yield "an unsymmetric matrix", InnerMatrix("K", rolled, kind="general")


def _accuracy_fault(solver: InnerSolver, matrix: InnerMatrix, M: Vector) -> str | None:
    if matrix.kind != "definite":
        x = np.random.default_rng(3).standard_normal(len(M))
        nearer = np.linalg.norm(solver.solve(M @ x) - x) < 0.5 * np.linalg.norm(x)
        return None if nearer else "accuracy: solve(M x) is not near x"
    values, vectors = np.linalg.eigh(M)
    # One sweep rightly does little for the eigenvectors that a heavy gram term leaves soft.
    least = np.minimum(1.0, values / values[-1]) / SLACK
    ratios = np.array([x @ solver.solve(M @ x) for x in vectors.T])
    wrong = ~((least <= ratios) & (ratios <= SLACK))
    if wrong.any():
        return f"accuracy: along an eigenvector x, solve(M x) is {ratios[wrong][0]:.2g} times x"
    return None


def _columns_fault(solver: InnerSolver, size: int) -> str | None:
    if not solver.takes_columns:
        return None
    R = np.random.default_rng(4).standard_normal((size, 3))
    together, apart = solver.solve(R.copy()), np.column_stack([solver.solve(r.copy()) for r in R.T])
    same = together.shape == apart.shape and close(together, apart, 1e-8)
    return None if same else "takes_columns: several vectors give other answers than each alone"


def _dense(matrix: InnerMatrix) -> Vector:
    F = np.zeros((0, matrix.size)) if matrix.gram is None else matrix.gram.toarray()
    return matrix.base.toarray() + matrix.weight * F.T @ F
