"""Parameters for BPT that meet the condition of the paper's Theorem 3."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dspkit import NotApplicable, System

from .bpt import Published
from .bpt_theory import theorem3_limit
from .extremes import definite_solver, smallest_eigenvalue

# Lanczos reaches λ_min(A) and σ_max(B) from the unsafe side.
MARGIN = 0.9


class Theorem3(Published):
    """The published β, with α lowered until the spectrum is provably real."""

    name = "theorem3"
    read_only = True

    def estimate(self, system: System, given: Mapping[str, Any]) -> dict[str, Any]:
        solve_A = definite_solver(system.A)
        if solve_A is None:
            raise NotApplicable("Theorem 3 needs a positive definite A. Use --estimator published.")
        limit = MARGIN * theorem3_limit(system, smallest_eigenvalue(solve_A, system.n))
        values = {**super().estimate(system, given), **given}
        alpha, beta = values["alpha"], values["beta"]
        if "alpha" in given:
            return {"alpha": alpha, "beta": max(beta, alpha / limit)}
        return {"alpha": min(alpha, beta * limit), "beta": beta}
