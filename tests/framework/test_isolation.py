"""No plugin can change the caller's arrays, or what its answer is judged against."""

import contextlib

import numpy as np
import pytest
import scipy.sparse as sp

import dspkit
from dspkit.krylov.fgmres import FGMRES
from dspkit.testing import random_system
from dspkit.toolkit import Choice, InnerMatrix, InnerSolvers, Strategy
from helpers import dense, distance, random_vector


def spoil(*things):
    """Overwrite all that can be reached, in place where it is allowed, and by rebinding."""
    for thing in things:
        if isinstance(thing, dspkit.System):
            transposes = [thing.operator(M).T.matrix for M in (thing.B, thing.C)]
            spoil(thing.layout.order, thing.layout.signs, *transposes, thing.K)
            spoil(thing.A, thing.B, thing.C, thing.D)
            thing.residual = lambda u, d: (0 * d, np.ones(3))
        elif isinstance(thing, InnerMatrix):
            spoil(thing.formed, thing.base, thing.gram)
        elif sp.issparse(thing):
            spoil(thing.data, thing.indices)
            thing.data = 0 * thing.data
        elif isinstance(thing, np.ndarray):
            with contextlib.suppress(ValueError):
                thing[...] = 0


def preconditioner():
    def setup(self, S):
        self.inverse = np.linalg.inv(self.system.K.toarray() + 0.01)
        spoil(self.system, S)

    def apply(self, r):
        z = self.inverse @ r
        spoil(r)
        return z

    parameters = (dspkit.Parameter("S", "a matrix", convert=lambda value: value),)
    return "prec", dspkit.Preconditioner, {"setup": setup, "apply": apply, "parameters": parameters}


def strategy():
    return "prec", Strategy, {"plan": lambda _, system, *__: spoil(system) or [Choice("bpt", "")]}


def estimator():
    def estimate(self, system, given):
        spoil(system, given["S"])
        return {"shift": 0.0}

    return "estimator", dspkit.Estimator, {"estimate": estimate}


def krylov_method():
    def run(self, cycle):
        offered = []

        def step(norm, correction):
            offered.append(correction())
            return cycle.step(norm, lambda: offered[-1]) and not checked.append(norm)

        checked = []
        FGMRES().run(type(cycle)(**vars(cycle) | {"step": step}))
        spoil(cycle.r, cycle.z, *(offered if checked else ()))
        if not hasattr(self, "spoilt"):
            self.spoilt = spoil(cycle.system)

    return "krylov", dspkit.KrylovMethod, {"run": run, "flexible": True}


def inner_solver():
    def factor(self, matrix):
        self.inverse = np.linalg.inv(matrix.formed.toarray())
        spoil(matrix)

    def solve(self, r):
        x = self.inverse @ r
        spoil(r)
        return x

    kinds = "definite", "general"
    return "inner", dspkit.InnerSolver, {"factor": factor, "solve": solve, "kinds": kinds}


@pytest.mark.parametrize("read_only", [False, True])
@pytest.mark.parametrize("form", ["blocks", "matrix", "shuffled"])
@pytest.mark.parametrize("kind", [preconditioner, strategy, estimator, krylov_method, inner_solver])
def test_a_plugin_that_overwrites_all_it_is_given_harms_nothing(kind, form, read_only):
    option, base, members = kind()
    system, S = random_system(), sp.csr_array(0.1 * np.eye(18))
    order = np.random.default_rng(0).permutation(29) if form == "shuffled" else np.arange(29)
    K = dense(system)[order][:, order] * (-1 if form == "shuffled" else 1)
    given = sp.csr_array(K)
    system = system if form == "blocks" else dspkit.System.from_matrix(given)
    blocks, d, x0 = dense(system), random_vector(29), np.ones(29)
    options = {
        "prec": "chen-ren",
        "params": {} if kind is strategy else {"S": S},
        option: type("Vandal", (base,), {"name": "vandal", "read_only": read_only, **members}),
    }
    for guess in None, x0:
        x = dspkit.solve(system, d, x0=guess, **options).x
        assert distance(x, np.linalg.solve(K, random_vector(29))) < 1e-8
    assert np.array_equal(d, random_vector(29)) and (x0 == 1).all()
    assert np.array_equal(given.toarray(), K) and np.array_equal(system.to_matrix().toarray(), K)
    assert np.array_equal(dense(system), blocks) and np.array_equal(S.toarray(), 0.1 * np.eye(18))


def test_a_krylov_method_that_works_in_r_still_gets_the_right_answer():
    class InPlace(dspkit.KrylovMethod):
        name = "in-place"

        def run(self, cycle):
            r, e = cycle.r, np.zeros(len(cycle.r))
            while not cycle.step(np.linalg.norm(r), e.copy):
                z = cycle.P(r)
                e += z
                r -= cycle.K(z)

    system, d = random_system(), random_vector(29)
    x = dspkit.solve(system, d, "bpt", krylov=InPlace).x
    assert np.array_equal(d, random_vector(29))
    assert distance(dense(system) @ x, d) < 1e-9


def test_only_a_class_that_says_so_itself_works_on_the_callers_memory():
    system = random_system()
    built_in = dspkit.Solver(system, "bpt").preconditioner
    subclass = dspkit.Solver(system, type("Sub", (type(built_in),), {})).preconditioner
    assert np.shares_memory(built_in.A.data, system.A.data) and not built_in.A.data.flags.writeable
    assert not np.shares_memory(subclass.A.data, system.A.data)
    assert system.A.data.flags.writeable


def test_inner_solvers_protect_a_matrix_that_is_given_to_them_directly():
    _, base, members = inner_solver()
    A, r = random_system().A, random_vector(18)
    x = InnerSolvers(type("Vandal", (base,), {"name": "vandal", **members}))("A", A)(r)
    assert distance(A @ x, random_vector(18)) < 1e-12 and r.all()
