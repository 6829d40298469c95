"""The iteration of the splitting K = P − (P − K). It converges if ρ(I − P⁻¹K) < 1."""

from __future__ import annotations

from ..framework.krylov_methods import Cycle, Diverged, KrylovMethod

# Residuals may grow at first and may oscillate, so growth is judged between windows of steps.
WINDOW = 8


class Stationary(KrylovMethod):
    """The splitting iteration u ← u + P⁻¹(d − K u)."""

    name = "stationary"
    read_only = True
    scalable = True
    flexible = True
    distributed = True

    def run(self, cycle: Cycle) -> None:
        e = cycle.z
        norms: list[float] = []
        while True:
            r = cycle.r - cycle.K(e)
            norms.append(cycle.system.norm(r))
            if cycle.step(norms[-1], e.copy):
                return
            if len(norms) >= 3 * WINDOW:
                old, middle, new = (max(norms[-k * WINDOW :][:WINDOW]) for k in (3, 2, 1))
                if old < middle < new and new > 10 * max(norms[:WINDOW]):
                    raise Diverged
                if new >= old and new < 1e-3 * norms[0]:
                    return  # rounding has taken over: refine from a fresh residual
            if norms[-1] > 1e30 * norms[0]:
                raise Diverged
            e = e + cycle.P(r)
