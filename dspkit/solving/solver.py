"""Set a method up once, and solve with it."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..errors import InputError, NotApplicable, NotConverged, SetupFailed
from ..framework.interfaces import Choice, KrylovMethod, Strategy
from ..framework.registry import registry
from ..inner.selection import InnerSolvers
from ..linalg.arrays import Vector
from ..linalg.machine import physical_memory
from ..parameters import checked, fraction, one_of, whole
from ..result import Reason, Result, Seconds, merge
from ..systems.system import System
from .iteration import Iteration
from .preparation import prepare
from .stopping import Rule

Callback = Callable[[int, float], object]

# Even a two-step solve visits each entry of K about this often.
VISITS = 25


class Solver:
    """A system with a preconditioner that is set up once, for many right-hand sides.

    `prec`, `estimator`, `krylov` and `inner` take a name or a class. `maxiter` counts steps.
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
        self._method = registry().find("preconditioner", prec)
        self._krylov = self.make_krylov(krylov)
        self._params, self._estimator = dict(params or {}), estimator
        self._inner = self.make_inner(inner)
        self._rule, self._maxiter, self._restart = check_limits(stop, rtol, maxiter, restart)
        if issubclass(self._method, Strategy) and (params or estimator):
            raise InputError(
                f"'{self._method.name}' chooses its own method and parameters. "
                "Name a method with --prec to set them."
            )
        self.update(system)

    def make_krylov(self, krylov: Any) -> KrylovMethod:
        """Return the Krylov method. A back end overrides this and the next two."""
        return registry().find("Krylov method", krylov)()

    def make_inner(self, inner: str) -> InnerSolvers:
        return InnerSolvers(inner)

    def default_restart(self) -> int:
        return min(max(physical_memory() // (64 * self.system.size), 20), 200)

    @property
    def preconditioner(self) -> Any:
        """The Preconditioner in use."""
        return self._ready().preconditioner

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self._ready().parameters)

    def update(self, system: System) -> None:
        """Move to the next system, reusing orderings and hierarchies wherever they still fit."""
        started = time.perf_counter()
        self.system = system if isinstance(system, System) else System.from_matrix(system)
        self.system.expect_visits(VISITS)
        self._notes = self.system.layout.notes()
        self._plan = [Choice(self._method, "")]
        if issubclass(self._method, Strategy):
            self._plan = list(self._method().plan(self.system, type(self._krylov), self._inner))
        self._setup_seconds = 0.0
        self._prepared: Any = None
        try:
            self.system.together(self._set_up, self.system.prepare_products)
            self._setup_seconds = time.perf_counter() - started
        except SetupFailed as failure:
            diagnosis = self.system.diagnose()
            advice = diagnosis.message if diagnosis else "Try --prec auto."
            raise SetupFailed(f"{failure} {advice}") from None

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
        return result

    def _ready(self) -> Any:
        if self._prepared is None:
            raise SetupFailed("The last update failed. Update the solver with a usable system.")
        return self._prepared

    def _like(self, d: Vector, values: Any, name: str) -> Vector | None:
        if values is None:
            return None
        vectors = self.system.vectors(values, name)
        if vectors.size != d.size:
            raise InputError(f"{name} has shape {vectors.shape}, the right-hand side {d.shape}.")
        return vectors.reshape(d.shape)

    def _set_up(self) -> None:
        """Prepare the first method left in the plan that can be prepared."""
        while True:
            started = time.perf_counter()
            method = registry().find("preconditioner", self._plan[0].preconditioner)
            try:
                self._prepared = prepare(
                    self.system,
                    method,
                    self._params,
                    self._estimator,
                    self._inner,
                    type(self._krylov),
                )
                self._used, self._inner_notes = (
                    dict(sorted(self._inner.used.items())),
                    list(self._inner.notes),
                )
                self._choice = self._plan[0]
                return
            except (SetupFailed, NotApplicable) as failure:
                if len(self._plan) == 1:
                    raise
                self._notes.append(f"{method.name} was given up: {failure}")
                del self._plan[0]
            finally:
                self._setup_seconds += time.perf_counter() - started

    def _solve_column(
        self,
        rhs: Vector,
        x0: Vector | None,
        known: Vector | None,
        rule: Rule,
        callback: Callback | None,
    ) -> Result:
        started, setup_before = time.perf_counter(), self._setup_seconds
        system, layout = self.system, self.system.layout
        d, guess = layout.rhs_in(rhs), None if x0 is None else layout.unknowns_in(x0)
        restart = self._restart or self.default_restart()
        history: list[float] = []
        diagnosis = best = None

        def report(step: int, residual: float) -> None:
            if callback is not None:
                callback(done + step, residual)

        while True:
            done = max(len(history) - 1, 0)
            patience = self._choice.patience if len(self._plan) > 1 else None
            limit = min(self._maxiter - done, patience or self._maxiter)
            iteration = Iteration(
                system, self._prepared.apply, self._krylov, rule, d, limit, restart, report
            )
            with np.errstate(all="ignore"):  # NaN and overflow end the solve with their own reason
                reason, end = iteration.run(guess)
            history += iteration.history[bool(history) :]
            best = end if reason.converged or best is None or end.residual < best.residual else best
            if reason.converged:
                break
            diagnosis = diagnosis or system.diagnose(d)
            if diagnosis and diagnosis.hopeless:
                reason = Reason.SINGULAR
                break
            if len(history) > self._maxiter or not self._fall_back(iteration.steps, end.residual):
                break
        steps = len(history) - 1
        message = reason.sentence(steps)
        if diagnosis and not reason.converged:
            message = diagnosis.message if diagnosis.hopeless else f"{message} {diagnosis.message}"
        x = layout.unknowns_out(best.u)
        seconds = time.perf_counter() - started - (self._setup_seconds - setup_before)
        return Result(
            x=x,
            converged=reason.converged,
            reason=reason,
            message=message,
            iterations=steps,
            residual=best.residual,
            error_estimate=best.error_estimate,
            backward_error=best.backward_error,
            error=None if known is None else system.norm(x - known) / (system.norm(known) or 1.0),
            history=history,
            blocks=system.blocks,
            preconditioner=self.preconditioner.name,
            choice=self._choice.reason or None,
            parameters=self.parameters,
            krylov=self._krylov.name,
            inner=dict(self._used),
            seconds=Seconds(setup=self._setup_seconds, solve=seconds),
            notes=[*self._notes, *self._inner_notes],
        )

    def _fall_back(self, steps: int, residual: float) -> bool:
        """Move to the next method of the plan, if there is one that can be set up."""
        if len(self._plan) == 1:
            return False
        stalled = f"{self.preconditioner.name} stalled at RES {residual:.1e} after {steps} steps."
        del self._plan[0]
        self._notes.append(stalled)
        try:
            self._set_up()
        except (SetupFailed, NotApplicable) as failure:
            self._notes.append(f"No other method could be set up: {failure}")
            return False
        return True


def check_limits(
    stop: str = "error", rtol: float = 1e-10, maxiter: int = 1000, restart: int | None = None
) -> tuple[Rule, int, int | None]:
    rule = Rule(checked("stop", stop, one_of("error", "residual")), checked("rtol", rtol, fraction))
    restart = None if restart is None else checked("restart", restart, whole(1))
    return rule, checked("maxiter", maxiter, whole(0)), restart


def solve(
    system: System,
    rhs: Any,
    prec: Any = "auto",
    *,
    x0: Any = None,
    callback: Callback | None = None,
    solution: Any = None,
    check: bool = True,
    **options: Any,
) -> Result:
    """Solve K x = rhs. Other options are those of `Solver`."""
    solver = Solver(system, prec, **options)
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
