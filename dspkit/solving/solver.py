"""Set a method up once, and solve with it."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..errors import DspkitWarning, InputError, NotConverged, SetupFailed
from ..framework.interfaces import KrylovMethod, Strategy
from ..framework.isolation import isolated, read_only_view
from ..framework.registry import registry
from ..inner.selection import InnerSolvers
from ..linalg.arrays import Vector
from ..linalg.machine import physical_memory
from ..result import Reason, Result, Seconds, merge
from ..systems.system import System
from .cycles import Engine
from .following import follow
from .options import check_limits, choose_methods
from .plan import Plan
from .restarts import SMALLEST_RESTARTED_EARLY
from .verdict import Rule
from .verification import Verifier
from .wording import UNVERIFIED, WARNING, message, null_space_note, poor_answer

Callback = Callable[[int, float], object]

# Even a two-step solve visits each entry of K about this often.
VISITS = 25
SET_UP = "_methods", "_krylov", "_inner", "_plan", "_seen", "_fixed", "_engine", "_verifier"


class Solver:
    """A system with a preconditioner that is set up once, for many right-hand sides.

    `prec`, `estimator`, `krylov` and `inner` take a name or a class. `params` sets the parameters
    of any of them, as KEY or OWNER.KEY. `maxiter` counts steps.
    `restart` defaults to as many steps, up to 200, as fit in a quarter of the memory.
    """

    def __init__(
        self,
        system: System,
        prec: Any = "auto",
        *,
        params: Mapping[str, Any] | None = None,
        estimator: Any = None,
        krylov: Any = "fgmres",
        inner: Any = "auto",
        stop: str = "error",
        rtol: float = 1e-10,
        maxiter: int = 1000,
        restart: int | None = None,
    ) -> None:
        self._choices = prec, dict(params or {}), estimator, krylov, inner
        self._find_methods()
        self._rule, self._maxiter, self._restart = check_limits(stop, rtol, maxiter, restart)
        self.update(system)

    def __getstate__(self) -> dict[str, Any]:
        """Factorisations cannot be pickled. The copy sets itself up again when first used."""
        if self.system.distributed:
            raise TypeError("A distributed Solver belongs to its ranks, and cannot be pickled.")
        return {name: value for name, value in vars(self).items() if name not in SET_UP}

    def make_krylov(self, krylov: Any) -> KrylovMethod:
        """Return the Krylov method. A back end overrides this and the next two."""
        return registry().find("Krylov method", krylov)()

    def make_inner(self, inner: Any) -> InnerSolvers:
        return InnerSolvers(inner)

    def default_restart(self) -> int:
        return min(max(physical_memory() // (64 * self.system.size), 20), 200)

    @property
    def preconditioner(self) -> Any:
        """The Preconditioner in use."""
        return self._ready().prepared.preconditioner

    @property
    def parameters(self) -> dict[str, Any]:
        return {**self._ready().prepared.parameters, **self._methods.others}

    def update(self, system: System) -> None:
        """Move to the next system, reusing orderings and hierarchies wherever they still fit."""
        if "_methods" not in vars(self):
            self._find_methods()
        self._plan: Plan | None = None
        self.system = system if isinstance(system, System) else System.from_matrix(system)
        self._seen, self._fixed = self._storage_now(), read_only_view(self.system)
        self._fixed.expect_visits(VISITS)
        plan = Plan(self._fixed, self._methods, type(self._krylov), self._inner)
        self._engine, own = self._engines(plan)
        self._verifier, self._plan = Verifier(own, self.make_inner("auto")), plan

    def solve(
        self,
        rhs: Any,
        *,
        x0: Any = None,
        rtol: float | None = None,
        callback: Callback | None = None,
        solution: Any = None,
        check: bool = True,
    ) -> Result:
        """Solve for one right-hand side, or for each column of several.

        `callback(step, residual)` is called after every step. A known `solution` gives
        `Result.error`. Unless `check` is false, a failure raises NotConverged.
        """
        self._ready()
        if self._storage_now() is not self._seen:
            self.update(self.system)
            self._ready().notes.append("The matrix had changed in place, so it was set up again.")
        d = self.system.vectors(rhs, "The right-hand side")
        guess, known = self._like(d, x0, "The first guess"), self._like(d, solution, "The solution")
        rule = self._rule if rtol is None else check_limits(self._rule.stop, rtol)[0]
        if d.ndim == 1:
            result = self._solve_column(d, guess, known, rule, callback)
        else:
            guesses, knowns = ([None] * d.shape[1] if v is None else v.T for v in (guess, known))
            columns = zip(d.T, guesses, knowns, strict=True)
            result = merge([self._solve_column(*vectors, rule, callback) for vectors in columns])
        if check and not result.converged:
            raise NotConverged(result)
        for note in result.notes if check else ():  # whoever does not check reads the result
            if note.startswith(WARNING):
                warnings.warn(note.removeprefix(WARNING), DspkitWarning, stacklevel=2)
        return result

    def _find_methods(self) -> None:
        self._methods = choose_methods(*self._choices)
        self._krylov = self.make_krylov(self._methods.krylov)
        self._inner = self.make_inner(self._methods.inner)

    def _engines(self, plan: Plan) -> tuple[Engine, Engine]:
        """Return the engine that solves, and the one that verifies.

        A method that the user has named never restarts early, so its steps compare with a paper's.
        """
        system, krylov, longest = self._fixed, self._krylov, self.default_restart()
        large = system.size >= SMALLEST_RESTARTED_EARLY and not system.distributed
        chosen = issubclass(self._methods.preconditioner, Strategy) and self._restart is None
        early, restart = large and chosen and krylov.flexible, self._restart or longest
        return (
            Engine(system, isolated(system, krylov), krylov, plan.apply, restart, early),
            Engine(system, system, self.make_krylov("fgmres"), plan.apply, longest, large),
        )

    def _storage_now(self) -> Any:
        """A system has a new storage after each change in place."""
        return self.system.fixed().storage if self.system.distributed else self.system._current()

    def _ready(self) -> Plan:
        if "_plan" not in vars(self):  # it has been through a pickle
            self.update(self.system)
        if self._plan is None:
            raise SetupFailed("The last update failed. Update the solver with a usable system.")
        return self._plan

    def _like(self, d: Vector, values: Any, name: str) -> Vector | None:
        if values is None:
            return None
        vectors = self.system.vectors(values, name)
        if vectors.size != d.size:
            raise InputError(f"{name} has shape {vectors.shape}, the right-hand side {d.shape}.")
        return vectors.reshape(d.shape)

    def _solve_column(
        self,
        rhs: Vector,
        x0: Vector | None,
        known: Vector | None,
        rule: Rule,
        callback: Callback | None,
    ) -> Result:
        plan, system, layout = self._ready(), self._fixed, self._fixed.layout
        started, setup_before = time.perf_counter(), plan.seconds
        d, guess = layout.rhs_in(rhs), None if x0 is None else layout.unknowns_in(x0)
        with np.errstate(all="ignore"):  # NaN and overflow end the solve with their own reason
            end = follow(
                plan, self._engine, self._verifier, rule, d, guess, self._maxiter, callback
            )
        reason, figures, steps = end.reason, end.check.figures, len(end.history) - 1
        notes = [*plan.notes, *plan.prepared.notes]
        if null_space := self._verifier.null_space:
            notes.append(null_space_note(null_space, reason.converged))
        elif reason.converged and self._verifier.probed and not self._verifier.bounds_errors:
            notes.append(UNVERIFIED)
        if reason is Reason.TOLERANCE and (warning := poor_answer(figures, rule)):
            notes.append(warning)
        x = layout.unknowns_out(end.check.u)
        seconds = time.perf_counter() - started - (plan.seconds - setup_before)
        return Result(
            x=x,
            converged=reason.converged,
            reason=reason,
            message=message(reason, steps, figures, end.diagnosis),
            iterations=steps,
            residual=figures.residual,
            error_estimate=figures.error,
            backward_error=end.check.block_backward_error,
            componentwise_backward_error=figures.backward_error,
            unique=False if end.diagnosis else self._verifier.unique,
            error=None if known is None else system.norm(x - known) / (system.norm(known) or 1.0),
            history=end.history,
            blocks=system.blocks,
            preconditioner=self.preconditioner.name,
            choice=plan.choice.reason or None,
            parameters=self.parameters,
            krylov=self._krylov.name,
            inner=dict(plan.prepared.inner),
            approximations=self.preconditioner.approximations() or None,
            seconds=Seconds(setup=plan.seconds, solve=seconds),
            notes=notes,
        )


def solve(
    system: System,
    rhs: Any,
    prec: Any = "auto",
    *,
    x0: Any = None,
    callback: Callback | None = None,
    solution: Any = None,
    check: bool = True,
    params: Mapping[str, Any] | None = None,
    estimator: Any = None,
    krylov: Any = "fgmres",
    inner: Any = "auto",
    stop: str = "error",
    rtol: float = 1e-10,
    maxiter: int = 1000,
    restart: int | None = None,
) -> Result:
    """Solve K x = rhs once. `Solver` and its `solve` explain the options."""
    system = system if isinstance(system, System) else System.from_matrix(system)
    solver = Solver(
        system.fixed(),
        prec,
        params=params,
        estimator=estimator,
        krylov=krylov,
        inner=inner,
        stop=stop,
        rtol=rtol,
        maxiter=maxiter,
        restart=restart,
    )
    return solver.solve(rhs, x0=x0, callback=callback, solution=solution, check=check)


def preconditioner(
    prec: Any,
    system: System,
    *,
    params: Mapping[str, Any] | None = None,
    estimator: Any = None,
    inner: str = "auto",
) -> LinearOperator:
    """Return P⁻¹ in the caller's order and signs, to pass to SciPy's solvers as `M=`."""
    solver = Solver(system, prec, params=params, estimator=estimator, inner=inner)
    layout, size = solver.system.layout, solver.system.size

    def apply(r: Vector) -> Vector:
        r = np.ravel(r)
        if np.iscomplexobj(r):
            return apply(r.real) + 1j * apply(r.imag)
        return layout.unknowns_out(solver.preconditioner.apply(layout.rhs_in(r.astype(float))))

    return LinearOperator((size, size), apply, dtype=np.float64)
