"""Singular systems: the null space as data, and which right-hand sides are in the range."""

import json

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import dspkit
from dspkit import Reason
from dspkit.solving import null_search, verification
from dspkit.testing import random_system
from helpers import dense, random_vector
from stress.awkward import flow


def cavity(cells, wind=0.0):
    system = flow(cells, enclosed=True)
    n = system.n
    return dense(dspkit.System(system.A, system.B)) + wind * scipy.linalg.block_diag(
        np.eye(n, k=1) - np.eye(n, k=-1), np.zeros((system.m, system.m))
    )


def free_body(count):
    """The first field has this many motions that nothing resists."""
    K = dense(random_system(n=40, seed=3))
    motions = np.linalg.qr(random_vector((40, count)))[0]
    away = scipy.linalg.block_diag(np.eye(40) - motions @ motions.T, np.eye(len(K) - 40))
    K[:, :40], K[:40] = (away @ K @ away)[:, :40], (away @ K @ away)[:40]
    return (K + K.T) / 2


def scaled_rows(K):
    return np.linspace(1, 9, len(K))[:, None] * K


SINGULAR = {
    "enclosed": lambda: cavity(5),
    "with wind": lambda: cavity(5, wind=20),
    "three domains": lambda: scipy.linalg.block_diag(cavity(3), 1e4 * cavity(6), cavity(4)),
    "empty rows": lambda: scipy.linalg.block_diag(cavity(4), np.zeros((3, 3))),
    "free body": lambda: free_body(6),
    "left differs from right": lambda: scaled_rows(cavity(5, wind=20)),
    "left differs, in the first field": lambda: scaled_rows(free_body(2)),
}


def angle(V, W):
    return scipy.linalg.subspace_angles(V, W).max()


def off(V, u):
    return u - V @ np.linalg.lstsq(V, u, rcond=None)[0]


@pytest.mark.parametrize("given", [0, 1, None], ids=["none", "one", "all"])
@pytest.mark.parametrize("name", SINGULAR)
def test_the_null_space_is_that_of_the_svd(name, given):
    K = SINGULAR[name]()
    V, u = scipy.linalg.null_space(K, 1e-14), random_vector(len(K))
    known = None if given == 0 else V[:, :given]
    result = dspkit.solve(dspkit.System.from_matrix(K, null_space=known), K @ u)
    assert result.null_space.shape == V.shape and angle(result.null_space, V) < 1e-7
    assert np.linalg.norm(off(V, result.x - u)) < 1e-8 * np.linalg.norm(u)
    assert (result.unique, result.verified) == (False, True)


@pytest.mark.parametrize("name", SINGULAR)
def test_each_left_null_vector_is_a_condition_on_the_right_hand_side(name):
    K = SINGULAR[name]()
    solver, d = dspkit.Solver(K), K @ random_vector(len(K))
    for w in scipy.linalg.null_space(K.T, 1e-14).T:
        result = solver.solve(d + 1e-4 * np.linalg.norm(d) * w, check=False)
        assert result.reason is Reason.SINGULAR and "not in its range" in result.message
        assert result.residual < 0.1  # the best iterate, which has not drifted away


def test_a_regular_system_has_none(cli):
    assert dspkit.solve(random_system(), np.ones(29)).null_space is None
    np.savez("k.npz", K=SINGULAR["three domains"]())
    assert json.loads(cli("solve k.npz --json").out)["nullity"] == 3


@pytest.mark.parametrize(("rtol", "solved"), [(1e-6, True), (1e-12, False)])
def test_a_leak_below_the_tolerance_is_solved(rtol, solved):
    K = cavity(5)
    d = K @ random_vector(len(K))
    d[-25:] += 1e-8
    assert dspkit.solve(K, d, rtol=rtol, check=False).converged == solved


def test_a_small_domain_cannot_hide_a_leak_beside_a_large_load():
    K = scipy.linalg.block_diag(cavity(8), cavity(3))
    u = random_vector(len(K))
    u[-21:] *= 1e-12
    d = K @ u
    assert dspkit.solve(K, d).converged
    d[-9:] += 1e-12
    assert dspkit.solve(K, d, check=False).reason is Reason.SINGULAR


def test_single_precision_data_are_in_the_range_to_their_own_rounding():
    K = cavity(6) * np.pi
    u = random_vector(len(K))
    result = dspkit.solve(K.astype(np.float32), (K @ u).astype(np.float32))
    assert np.linalg.norm(off(result.null_space, result.x - u)) < 1e-4 * np.linalg.norm(u)


def test_an_enclosed_flow_is_not_factored_only_to_verify_it(monkeypatch):
    monkeypatch.setattr(verification, "factor_whole", None)
    system = flow(24, enclosed=True)
    system = dspkit.System(system.A, system.B)
    assert dspkit.solve(system, system @ random_vector(system.size), "schur").verified


def test_too_many_null_vectors_are_solved_and_not_called_verified(monkeypatch):
    monkeypatch.setattr(null_search, "MOST_COMPUTED", 2)
    K = free_body(6)
    u, V = random_vector(len(K)), scipy.linalg.null_space(K, 1e-14)
    result = dspkit.solve(K, K @ u)
    assert np.linalg.norm(off(V, result.x - u)) < 1e-8 * np.linalg.norm(u)
    assert not result.verified and "at least 2" in result.notes[-1]
    assert not dspkit.solve(K, K @ u + 1e-3 * V[:, 5], check=False).converged


@pytest.mark.parametrize(
    ("columns", "cause"),
    [(np.ones(65), "no null vector"), (np.ones(7), "65"), (np.full(65, np.nan), "null_space")],
)
def test_a_wrong_null_space_is_named(columns, cause):
    with pytest.raises(dspkit.InputError, match=cause):
        dspkit.solve(dspkit.System.from_matrix(cavity(5), null_space=columns), np.zeros(65))


def test_a_sparse_null_space_is_taken():
    K = cavity(5)
    V = sp.csr_array(np.repeat([0.0, 1.0], [40, 25])[:, None])
    result = dspkit.solve(dspkit.System.from_matrix(K, null_space=V), K @ random_vector(65))
    assert angle(result.null_space, V.toarray()) < 1e-12


def test_a_given_vector_does_not_make_a_regular_system_singular():
    K = np.diag([1.0, 2, 2, 2, 2, 1]) - np.eye(6, k=1) - np.eye(6, k=-1) + 1e-7 * np.eye(6)
    u = np.arange(6) - 2.5 + 1e-4
    result = dspkit.solve(dspkit.System.from_matrix(K, null_space=np.ones(6)), K @ u)
    assert result.unique and np.linalg.norm(result.x - u) < 1e-7


def test_rough_given_vectors_are_improved():
    K = free_body(3)
    V = scipy.linalg.null_space(K, 1e-14)
    system = dspkit.System.from_matrix(K, null_space=V.astype(np.float32))
    found = dspkit.solve(system, K @ random_vector(len(K)), verify=False).null_space
    assert found.shape == V.shape and angle(found, V) < 1e-11 and not found.flags.writeable


def test_a_wrong_null_space_is_refused_every_time():
    solver = dspkit.Solver(dspkit.System.from_matrix(cavity(5), null_space=np.ones(65)))
    for _ in range(2):
        with pytest.raises(dspkit.InputError, match="no null vector"):
            solver.solve(np.ones(65))


def test_the_message_tells_a_leak_from_rounding_and_names_its_column():
    system = dspkit.System(np.eye(2), [[1, -1], [-1, 1]])
    assert "part of d in the range" in dspkit.solve(system, [1, 3, 1, 0], rtol=0.2).message
    sides = np.transpose([[1, 3, 0, 0], [1, 3, 1, 0]])
    assert "column 2 of d" in dspkit.solve(system, sides, check=False).message
