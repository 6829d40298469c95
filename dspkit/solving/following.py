"""Follow a plan for one right-hand side: iterate, diagnose a failure, and fall back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..linalg.arrays import Vector
from ..result import Reason
from ..systems.diagnosis import Diagnosis
from ..systems.system import System
from .cycles import Engine
from .iteration import Iteration
from .judge import Check, Judge
from .plan import Plan
from .verdict import Rule
from .verification import Verifier


@dataclass(frozen=True)
class Ending:
    reason: Reason
    check: Check
    history: list[float]
    diagnosis: Diagnosis | None = None


def follow(
    plan: Plan,
    engine: Engine,
    verifier: Verifier,
    rule: Rule,
    d: Vector,
    guess: Vector | None,
    maxiter: int,
    callback: Callable[[int, float], object] | None,
) -> Ending:
    history: list[float] = []
    failures: list[Check] = []
    diagnosis, guess = None, _with_pinned_values(engine.system, d, guess)

    def report(step: int, residual: float) -> None:
        if callback is not None:
            callback(done + step, residual)

    while True:
        done = max(len(history) - 1, 0)
        judge = Judge(engine.system, engine.precondition, verifier, rule, d, guess)
        patience = plan.patience(rule.rtol, maxiter - done)
        whole = not plan.prepared.preconditioner.needs_blocks
        iteration = Iteration(engine, judge, maxiter - done, report, patience, whole)
        reason, end = iteration.run()
        history += iteration.history[bool(history) :]
        if reason.converged:
            return Ending(reason, end, history)
        failures.append(end)
        if reason is Reason.SINGULAR and verifier.bounds_errors:  # no method would find more digits
            break
        if not patience.was_only_slow:
            diagnosis = diagnosis or engine.system.diagnose(d)
        if diagnosis and diagnosis.hopeless:
            reason = Reason.SINGULAR
            break
        if len(history) > maxiter or not plan.fall_back(iteration.steps, end.figures.residual):
            break
        verifier.change_preconditioner()
    best = min(failures, key=iteration.rank)
    if not best.verified and best.gauge.own_norms[0] and verifier.go_direct():
        judge.verify(best)
    if verifier.unique and not (diagnosis and diagnosis.hopeless):
        diagnosis = None  # it took an ill-conditioned K for a singular one
    return Ending(reason, best, history, diagnosis)


def _with_pinned_values(system: System, d: Vector, guess: Vector | None) -> Vector | None:
    """Once identity rows hold, no step disturbs them, and their columns do not matter to P."""
    if (pinned := system.layout.pinned) is None:
        return guess
    guess = np.zeros(len(d)) if guess is None else guess.copy()
    guess[pinned] = d[pinned] / system.K.diagonal()[pinned]
    return guess
