"""Solve seeded large systems, and hold each verdict against a refined sparse LU solution.

python tests/stress/large.py [COUNT [FIRST_SEED]]
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.path.insert(0, str(Path(__file__).parent.parent))

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import dspkit
from stress.awkward import EPS
from stress.large_systems import diagonal, large_case

SMALLEST, LARGEST = 3_000, 120_000
# An answer is right within this factor of rtol, or of the error that rounding can cause.
SLACK = 10
WELL_POSED = 1e-4
LEAST_RATIO = 0.01


class Truth:
    """One unknown and one equation of each free set are left out, which makes K regular."""

    def __init__(self, case):
        self.case, self.K = case, case.K.astype(np.longdouble)
        self.kept = np.setdiff1d(np.arange(len(case.fields)), [each[0] for each in case.free])
        regular = case.K[self.kept][:, self.kept]
        self.scales = np.ones(len(self.kept))
        for _ in range(8):
            scaled = diagonal(self.scales) @ regular @ diagonal(self.scales)
            self.scales /= np.sqrt(abs(scaled).max(axis=1).toarray().ravel())
        self.factors = splu(sp.csc_array(diagonal(self.scales) @ regular @ diagonal(self.scales)))

    def solve(self, d):
        u = np.zeros(len(d), np.longdouble)
        for _ in range(5):
            r = (d - self.K @ u)[self.kept].astype(float)
            u[self.kept] += self.scales * self.factors.solve(self.scales * r)
        return self.without_constants(u.astype(float))

    def without_constants(self, u):
        u = u.copy()
        for each in self.case.free:
            u[each] -= u[each].mean()
        return u

    def relative(self, error, u):
        """The relative norm of the whole, and then that of each field."""
        error, fields = self.without_constants(error), self.case.fields
        parts = [slice(None), *(fields == k for k in np.unique(fields))]
        return np.array([np.linalg.norm(error[at]) / np.linalg.norm(u[at]) for at in parts])

    def effect_of_rounding(self, u, d, random):
        terms = EPS * (abs(self.case.K) @ np.abs(u) + np.abs(d))
        noises = terms * random.standard_normal((4, len(d)))
        return np.max([self.relative(self.solve(noise), u) for noise in noises], axis=0)


@dataclass
class Outcome:
    seed: int
    label: str
    prec: str
    rtol: float
    consistent: bool
    nullity: int
    errors: np.ndarray
    allowed: np.ndarray
    result: dspkit.Result

    @property
    def ratio(self):
        """The estimate over the error, where that is above the effect of rounding."""
        measurable = self.consistent and self.errors[0] > self.allowed[0]
        return min(self.result.error_estimate, 1) / min(self.errors[0], 1) if measurable else np.inf

    @property
    def must_converge(self):
        return self.prec == "auto" and self.consistent and self.allowed[0] <= WELL_POSED

    def faults(self):
        result = self.result
        too_large = (self.errors > SLACK * np.maximum(self.rtol, self.allowed)).any()
        if result.converged and (too_large or not self.consistent):
            yield "wrong"
        if self.must_converge and not result.converged:
            yield "refused"
        if self.ratio < LEAST_RATIO:
            yield "estimate far too small"
        found = 0 if result.null_space is None else result.null_space.shape[1]
        if result.converged and found != self.nullity and self.allowed[0] <= WELL_POSED:
            yield f"nullity {found}, not {self.nullity}"


def change_in_place(K, case, random):
    """Stiffen the first block of the caller's K, in one of the ways that codes do."""
    entries, before = K.tocoo(), case.K
    first = (case.fields[entries.row] == 0) & (case.fields[entries.col] == 0)
    data = entries.data * np.where(first, random.uniform(1.1, 3), 1)
    if random.random() < 0.5:
        K.data = data
    else:
        K.data[:] = data
    case.K = sp.csr_array((data.copy(), (entries.row, entries.col)), before.shape)


def right_hand_side(case, random):
    """Return d, and whether it is in the range."""
    weights = abs(case.K).max(axis=0).toarray().ravel()
    units = np.array([np.median(weights[case.fields == k]) for k in range(case.fields.max() + 1)])
    u = random.standard_normal(len(weights)) + random.choice([0, 3])
    u *= units[case.fields] ** random.choice([0, -0.5])
    d = case.K @ u
    if not case.free or random.random() < 0.8:
        return d, True
    leak = case.free[random.integers(len(case.free))]
    d[leak] += 10 ** random.uniform(-3, 0) * np.maximum(abs(case.K) @ np.abs(u), 1e-30)[leak]
    return d, False


def outcomes(seed, smallest=SMALLEST, largest=LARGEST):
    """One system is solved once, or three times with an update between."""
    random = np.random.default_rng(seed)
    case = large_case(random, smallest, largest)
    K = case.K.asformat(random.choice(["csr", "csc", "coo"]), copy=True)
    system = dspkit.System.from_matrix(K, fields=case.fields if random.random() < 0.5 else None)
    prec, rtol = random.choice(["auto", "auto", "schur"]), random.choice([1e-10, 1e-10, 1e-6])
    try:
        solver = dspkit.Solver(system, prec, rtol=rtol, maxiter=1000 if prec == "auto" else 300)
    except (dspkit.NotApplicable, dspkit.SetupFailed):
        solver = dspkit.Solver(system, prec := "auto", rtol=rtol)
    found = []
    for step in range(3 if random.random() < 0.15 else 1):
        if step:
            change_in_place(K, case, random)
            solver.update(system)
        truth, (d, consistent) = Truth(case), right_hand_side(case, random)
        result, u = solver.solve(d, check=False), truth.solve(d)
        errors, allowed = truth.relative(result.x - u, u), truth.effect_of_rounding(u, d, random)
        label = f"{len(d)} unknowns, {', '.join(case.troubles)}{', updated' * bool(step)}"
        figures = consistent, len(case.free), errors, allowed, result
        found.append(Outcome(seed, label, prec, rtol, *figures))
    return found


def main(count=300, first=0):
    found, started = [], time.perf_counter()
    with ProcessPoolExecutor() as pool:
        for each in pool.map(outcomes, range(first, first + count)):
            found += each
            for o in (o for o in each if list(o.faults())):
                print(o.seed, *o.faults(), f"({o.label}; {o.prec}, {o.rtol:g})", end=" ")
                print(f"errors {o.errors.round(17)} allowed {o.allowed.round(17)}", end=" ")
                print(f"estimate {o.result.error_estimate:.0e}: {o.result.message}", flush=True)
    auto = [o.result.converged for o in found if o.must_converge]
    print(f"{count} systems, {len(found)} solves", end=", ")
    print(f"{sum(o.result.converged for o in found)} converged", end=", ")
    print(f"{sum(not o.consistent for o in found)} inconsistent", end=", ")
    print(f"{time.perf_counter() - started:.0f} s")
    print(f"wrong and converged: {sum('wrong' in o.faults() for o in found)}")
    print(f"auto solved {sum(auto)} of {len(auto)} well-posed and consistent ones")
    print(f"least estimate over error: {min(o.ratio for o in found):.2g}")
    return any(list(o.faults()) for o in found)


if __name__ == "__main__":
    sys.exit(int(main(*map(int, sys.argv[1:]))))
