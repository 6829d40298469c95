"""`update` reads the caller's own matrix again, in any format and after any change."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp

import dspkit
from dspkit.testing import random_system
from helpers import dense, distance, random_vector

K = dense(random_system())
K[0, 17] = K[17, 0] = 0
D = random_vector(len(K))


def with_a_stored_zero(K):
    M = sp.csr_array(K + np.eye(len(K), k=28))
    M[0, 28] = K[0, 28]
    M[20, 20] = 0
    return M


def unsorted(K):
    M = sp.csr_array(K[:, ::-1])
    return sp.csr_array((M.data, len(K) - 1 - M.indices, M.indptr), M.shape)


FORMATS = {
    "csr": sp.csr_array,
    "csc": sp.csc_array,
    "coo": sp.coo_array,
    "lil": sp.lil_array,
    "dense": np.array,
    "single": lambda K: sp.csr_array(K, dtype=np.float32),
    "a stored zero": with_a_stored_zero,
    "unsorted": unsorted,
}


def scale(M):
    M *= 2


def assign(M):
    M.data = 3 * M.data


def add_an_entry(M):
    M[0, 17] = M[17, 0] = 0.5


CHANGES = [
    (name, change)
    for name in FORMATS
    for change in (scale, assign, add_an_entry)
    if (name, change) not in [("lil", assign), ("dense", assign), ("coo", add_an_entry)]
]


def changed(name, change):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.SparseEfficiencyWarning)
        M = FORMATS[name](K)
        solver = dspkit.Solver(dspkit.System.from_matrix(M))
        solver.solve(D)
        change(M)
    return solver, np.linalg.solve(sp.csr_array(M.copy(), dtype=float).toarray(), D)


@pytest.mark.parametrize(("name", "change"), CHANGES)
def test_update_solves_the_new_matrix(name, change):
    solver, new = changed(name, change)
    solver.update(solver.system)
    assert distance(solver.solve(D).x, new) < 1e-9


@pytest.mark.parametrize(("name", "change"), CHANGES)
def test_without_update_the_answer_is_for_the_new_matrix_or_warns(name, change):
    solver, new = changed(name, change)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        x = solver.solve(D).x
    warned = any("has changed" in str(each.message) for each in caught)
    assert warned != (distance(x, new) < 1e-9)
