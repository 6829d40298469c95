"""One call that checks any plugin: `dspkit.testing.check_plugin(MyPreconditioner)`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from .errors import NotApplicable
from .framework.interfaces import (
    Estimator,
    InnerSolver,
    KrylovMethod,
    Preconditioner,
    Source,
    Strategy,
)
from .framework.registry import registry
from .linalg.arrays import Vector
from .parameters import resolve
from .solving.solver import Solver
from .systems.system import System

__all__ = ["check_plugin", "random_system"]

CASES: dict[str, dict[str, Any]] = {
    "general": {},
    "nodal B": {"nodal": True},
    "m = 0": {"m": 0},
    "p = 0": {"p": 0, "nodal": True},
    "C = 0": {"coupling": 0.0, "nodal": True},
    "p > n": {"p": 22, "nodal": True},
}


def random_system(
    n: int = 18,
    m: int = 6,
    p: int = 5,
    *,
    seed: int = 0,
    nodal: bool = False,
    coupling: float = 0.3,
) -> System:
    """Return a well conditioned system with definite A and D, and B of full rank.

    `nodal` gives each row of B its own columns. `coupling` is the norm of C.
    """
    random = np.random.default_rng(seed)

    def definite(size: int) -> Vector:
        F = random.standard_normal((size, size)) * (random.random((size, size)) < 0.4)
        return np.eye(size) + F @ F.T / max(size, 1)

    if nodal and m:
        B = np.equal.outer(np.arange(m), np.arange(n) % max(m, n // 3)) * random.uniform(0.5, 1, n)
    else:
        B = random.uniform(0.5, 2, (m, 1)) * np.linalg.qr(random.standard_normal((n, n)))[0][:m]
    C = random.standard_normal((p, n))
    return System(definite(n), B, coupling * C / (np.linalg.norm(C, 2) if p else 1), definite(p))


def check_plugin(plugin: Any, params: Mapping[str, Any] | None = None) -> list[str]:
    """Check a class of any kind but a back end, or a preconditioner's name, on small systems.

    Raise AssertionError with every fault found. Otherwise return the cases that were checked,
    which leave out those that the method itself refuses as NotApplicable.
    """
    plugin = registry().find("preconditioner", plugin) if isinstance(plugin, str) else plugin
    if issubclass(plugin, Source):
        return _check_source(plugin, params or {})
    faults, checked = [], []
    for case, shape in CASES.items():
        for options in _options(plugin):
            try:
                found = list(_faults(random_system(**shape), {**options, "params": params}))
            except NotApplicable:
                continue
            except Exception as error:
                found = [f"it raised {type(error).__name__}: {error}"]
            faults += [f"{case}: {fault}" for fault in found]
            checked.append(case)
    if faults or not checked:
        listing = "\n  ".join(faults or ["it refused every test system"])
        raise AssertionError(f"{plugin.name} failed its checks:\n  {listing}")
    return list(dict.fromkeys(checked))


def _options(plugin: Any) -> list[dict[str, Any]]:
    """Return the Solver options that put the plugin to work."""
    if issubclass(plugin, Preconditioner | Strategy):
        return [{"prec": plugin}]
    if issubclass(plugin, Estimator):
        return [{"prec": name, "estimator": plugin} for name in plugin.methods or ["bpt"]]
    if issubclass(plugin, KrylovMethod):
        return [{"prec": "block-diagonal" if plugin.symmetric else "bpt", "krylov": plugin}]
    if issubclass(plugin, InnerSolver):
        return [{"prec": "bpt", "inner": plugin}]
    raise TypeError(f"{plugin!r} implements none of the interfaces that can be checked.")


def _faults(system: System, options: dict[str, Any]) -> Iterator[str]:
    K = system.to_matrix().toarray()
    solver = Solver(system, **options)
    P: Preconditioner = solver.preconditioner
    r, s = np.random.default_rng(1).standard_normal((2, system.size))
    given = r.copy()
    z = P.apply(given)
    if not isinstance(z, np.ndarray) or z.shape != r.shape or z.dtype != np.float64:
        yield f"shapes: apply must return a float64 vector of shape {r.shape}, not {np.shape(z)}"
        return
    if not np.array_equal(given, r):
        yield "inputs untouched: apply changed its argument"
        return
    first = z.copy()
    other = P.apply(s.copy())
    if np.shares_memory(z, other) or np.shares_memory(z, given):
        yield "new vector: apply returned memory that is in use elsewhere"
    if P.inner.linear:
        expected = 2 * first - 3 * other
        if not _close(P.apply(2 * r - 3 * s), expected, 1e-5):
            yield "linearity: apply(2r − 3s) is not 2 apply(r) − 3 apply(s)"
        if "inner" not in options:  # an inner solver may be approximate
            yield from _matrix_faults(P, r, first)
    result = solver.solve(r, check=False)
    if not (result.converged and _close(result.x, np.linalg.solve(K, r), 1e-7)):
        yield f"convergence: {result.message}"
    if not np.array_equal(System(system.A, system.B, system.C, system.D).K.toarray(), K):
        yield "inputs untouched: the system's blocks were changed"


def _matrix_faults(P: Preconditioner, r: Vector, z: Vector) -> Iterator[str]:
    declared = P.matrix()
    if declared is None:
        return
    M = declared.toarray() if sp.issparse(declared) else np.asarray(declared)
    if M.shape != (len(r), len(r)):
        yield f"shapes: matrix() has shape {M.shape}"
    elif not _close(z, np.linalg.solve(M, r), 1e-4):
        yield "declared matrix: apply does not invert matrix()"
    elif P.definite and not (np.allclose(M, M.T) and np.linalg.eigvalsh(M)[0] > 0):
        yield "declared matrix: it is not symmetric positive definite, as `definite` says"


def _check_source(source: Any, options: Mapping[str, Any]) -> list[str]:
    problem = source().load(**resolve(source.parameters, options, source.name))
    result = Solver(problem.system).solve(problem.rhs, check=False)
    if not result.converged:
        raise AssertionError(f"{source.name}: {result.message}")
    if problem.solution is None:
        return ["solvable"]
    if not _close(problem.system @ problem.solution, problem.rhs, 1e-8):
        raise AssertionError(f"{source.name}: its solution does not solve its system.")
    return ["solvable", "solution"]


def _close(found: Vector, expected: Vector, tolerance: float) -> bool:
    return bool(np.linalg.norm(found - expected) <= tolerance * np.linalg.norm(expected))
