"""Search for the parameters that take the fewest steps."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from dspkit import DspkitError, Estimator, Parameter, Result, Solver, System
from dspkit.toolkit import Vector, choose_parameters, whole

FACTORS = 100, 10, 3, 1.4
MOST_STEPS = 150
RTOL = 1e-10


class Tune(Estimator):
    """A short coordinate search from the usual values. Each trial is a set-up and two solves."""

    name = "tune"
    read_only = True
    parameters = (Parameter("trials", "how many settings to try", 30, whole(1)),)

    def estimate(self, system: System, given: Mapping[str, Any]) -> dict[str, Any]:
        names = [parameter.name for parameter in self.method.parameters]
        start = {name: given[name] for name in names if name in given}
        if self.method.estimator in (None, self.name):
            start = {**dict.fromkeys(names, 1.0), **start}
        else:
            start = choose_parameters(system, self.method, start, inner=self.inner)
        best = {name: start[name] for name in names}
        free = [k for k, v in best.items() if isinstance(v, float) and v and k not in self.fixed]
        first = fewest = self._steps(system, best, MOST_STEPS)
        trials = given["trials"] - 1
        for factor, name, power in itertools.product(FACTORS, free, (-1, 1)):
            while trials > 0:
                trials -= 1
                trial = {**best, name: best[name] * factor**power}
                steps = self._steps(system, trial, int(min(first.max(), MOST_STEPS - 1)) + 1)
                if not (steps.sum() < fewest.sum() and (steps <= first).all()):
                    break
                best, fewest = trial, steps
        return best

    def _steps(self, system: System, params: dict[str, Any], limit: int) -> Vector:
        """Count steps under both stopping rules, for a constant solution and a random one.

        The caller's right-hand side is not known yet, so a gain must cost nothing on any of them.
        """
        solutions = np.ones(system.size), np.random.default_rng(0).standard_normal(system.size)
        try:
            solver = Solver(system, self.method, params=params, inner=self.inner, maxiter=limit)
            results = [solver.solve(system @ u, rtol=RTOL, check=False) for u in solutions]
        except DspkitError:
            return np.full(4, np.inf)
        return np.ravel([_counts(result) for result in results])


def _counts(result: Result) -> tuple[float, float]:
    """A failure counts as more than any success, and as less the nearer it came."""
    failure = MOST_STEPS + 40 + float(np.log10(np.nan_to_num(result.residual, nan=1.0) + 1e-30))
    last = result.iterations if result.converged else failure
    return next((step for step, res in enumerate(result.history) if res <= RTOL), last), last
