"""Take right-hand sides into block order, have each one solved, and write its Result."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..linalg.arrays import Vector
from ..result import Result, Seconds
from .block_refinement import refine_together
from .cycles import Engine
from .driver import Driver, Start, with_pinned_values
from .plan import Plan
from .progress import Callback, Progress
from .verdict import Rule
from .verification import Verifier
from .wording import message, notes

# Columns are refined together if a factorisation solves one in so few steps, in blocks this wide.
MOST_STEPS_TOGETHER, WIDEST_BLOCK = 8, 32


class Column(NamedTuple):
    """The user's vectors for one right-hand side, in the user's order."""

    rhs: Vector
    guess: Vector | None
    solution: Vector | None


@dataclass(frozen=True)
class ColumnSolver:
    """All that a Solver has set up for one system."""

    plan: Plan
    engine: Engine
    verifier: Verifier
    maxiter: int
    other_parameters: Mapping[str, Any]  # those of the Krylov method and the inner solver
    inner_takes_columns: bool

    @property
    def parameters(self) -> dict[str, Any]:
        return {**self.plan.prepared.parameters, **self.other_parameters}

    def solve_all(
        self, columns: list[Column], rule: Rule, callback: Callback | None
    ) -> list[Result]:
        """The first goes alone, to settle the method and to examine K."""
        results = [self.solve_one(columns[0], rule, callback)]
        while block := columns[len(results) : len(results) + WIDEST_BLOCK]:
            started = time.perf_counter()
            starts = self._refined_together(block, results[0], rule)
            share = (time.perf_counter() - started) / len(block)
            for column, start in zip(block, starts, strict=True):
                results.append(self.solve_one(column, rule, callback, start))
                results[-1].seconds["solve"] += share
        return results

    def solve_one(
        self, column: Column, rule: Rule, callback: Callback | None, start: Start | None = None
    ) -> Result:
        plan, system, verifier = self.plan, self.engine.system, self.verifier
        started, setup_before = time.perf_counter(), plan.seconds
        progress = Progress(self.maxiter, callback)
        with np.errstate(all="ignore"):  # NaN and overflow end the solve with their own reason
            d, guess = self._in_block_order(column)
            ending = Driver(plan, self.engine, verifier, rule, d, guess, progress).run(start)
        end, steps, null_space = ending.iterate, len(progress.history) - 1, verifier.null_space
        seconds = time.perf_counter() - started - (plan.seconds - setup_before)
        prepared = plan.prepared
        return Result(
            x=system.layout.unknowns_out(end.u),
            converged=ending.reason.converged,
            reason=ending.reason,
            message=message(ending, steps),
            iterations=steps,
            residual=end.true_residual,
            # With d outside the range, x solves only its projection, and no digit is certain.
            error_estimate=max(end.figures.error, float(ending.inconsistent)),
            verified=end.verified and not (verifier.has_failed or verifier.lacks_basis),
            backward_error=end.block_backward_error,
            componentwise_backward_error=end.backward_error,
            unique=False if ending.diagnosis else verifier.unique,
            null_space=None if null_space is None else null_space.columns,
            error=None if column.solution is None else self._error(end.u, column.solution),
            history=progress.history,
            blocks=system.blocks,
            preconditioner=prepared.preconditioner.name,
            choice=plan.choice.reason or None,
            parameters=self.parameters,
            krylov=self.engine.method.name,
            inner=dict(prepared.inner),
            approximations=prepared.preconditioner.approximations() or None,
            seconds=Seconds(setup=plan.seconds, solve=seconds),
            notes=[*plan.notes, *prepared.notes, *notes(ending, rule, verifier)],
        )

    def _refined_together(
        self, block: list[Column], first: Result, rule: Rule
    ) -> list[Start | None]:
        """Return where each column goes on from, or None if it is to be solved by itself."""
        quick = first.converged and first.iterations <= MOST_STEPS_TOGETHER
        gains = self.plan.prepared.preconditioner.takes_columns and self.inner_takes_columns
        norm = self.engine.system.norm
        loaded = [k for k, column in enumerate(block) if quick and gains and norm(column.rhs)]
        if len(loaded) < 2:
            return [None] * len(block)
        sides, guesses = zip(*(self._in_block_order(block[k]) for k in loaded), strict=True)
        engine = replace(self.engine, null_space=self.verifier.projection)
        steps = min(MOST_STEPS_TOGETHER, self.maxiter)
        with np.errstate(all="ignore"):
            starts = refine_together(engine, sides, guesses, rule.rtol, steps)
        by_place = dict(zip(loaded, starts, strict=True))
        return [by_place.get(k) for k in range(len(block))]

    def _in_block_order(self, column: Column) -> tuple[Vector, Vector | None]:
        system = self.engine.system
        d = system.layout.rhs_in(column.rhs)
        guess = None if column.guess is None else system.layout.unknowns_in(column.guess).copy()
        return d, with_pinned_values(system, d, guess)

    def _error(self, u: Vector, solution: Vector) -> float:
        system, null_space = self.engine.system, self.verifier.null_space
        error = u - system.layout.unknowns_in(solution)
        error = error if null_space is None else null_space.right.removed_from(error)
        return system.norm(error) / (system.norm(solution) or 1.0)
