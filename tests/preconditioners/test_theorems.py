"""Theorems 1 to 4 of the paper, in their corrected form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import eigvalsh, inv, norm
from scipy.linalg import null_space

import dspkit
from dspkit.testing import random_system
from helpers import block_matrix, dense, dense_blocks, systems

parameters = st.sampled_from([0.05, 0.5, 3.0])


def preconditioned(system, alpha, beta):
    M = dspkit.preconditioner("bpt", system, params={"alpha": alpha, "beta": beta})
    return M @ dense(system)


@given(systems(least=1), parameters, parameters)
def test_theorem_1_decides_convergence(system, alpha, beta):
    found = dspkit.spectrum(system, params={"alpha": alpha, "beta": beta})
    radius = np.abs(1 - np.linalg.eigvals(preconditioned(system, alpha, beta))).max()
    assert found.spectral_radius == pytest.approx(radius, abs=1e-6)
    assert found.theory["theorem1_holds"] == (radius < 1)
    A, _, C, D = dense_blocks(system)
    rho = np.abs(np.linalg.eigvals(inv(A) @ C.T @ inv(D) @ C)).max()
    assert found.theory["rho_coupling"] == pytest.approx(rho, rel=1e-6)
    assert radius < 1 or rho >= 1


@given(systems(least=1), parameters, parameters)
def test_theorem_2_gives_the_whole_spectrum(system, alpha, beta):
    A, B, C, D = dense_blocks(system)
    inverse, E = inv(A + (alpha + 1 / beta) * B.T @ B), C.T @ inv(D) @ C - alpha * B.T @ B
    gamma = np.block(
        [
            [np.eye(system.n) + E @ inverse, E @ inverse @ B.T / beta],
            [B @ inverse, B @ inverse @ B.T / beta],
        ]
    )
    # Equal characteristic polynomials, compared away from the eigenvalues.
    for z in -1, 2j, 1 + 1j:
        whole = np.linalg.det(preconditioned(system, alpha, beta) - z * np.eye(system.size))
        assert whole == pytest.approx(
            np.linalg.det(gamma - z * np.eye(len(gamma))) * (1 - z) ** system.p
        )


@given(systems(least=1), st.sampled_from([{}, {"alpha": 0.5}]))
def test_theorem_3_bounds_a_real_spectrum(system, params):
    A, B, C, D = dense_blocks(system)
    found = dspkit.spectrum(system, estimator="theorem3", params=params)
    limit, bound = (
        eigvalsh(A)[0] ** 2 / (4 * norm(B, 2) ** 4),
        1 + norm(C.T @ inv(D) @ C, 2) / eigvalsh(A)[0],
    )
    assert found.parameters["alpha"] / found.parameters["beta"] <= limit
    assert (found.theory["theorem3_limit"], found.theory["theorem3_bound"]) == pytest.approx(
        (limit, bound), rel=1e-4
    )
    values = found.eigenvalues
    assert np.abs(values.imag).max() < 1e-6
    assert 0 < values.real.min() <= values.real.max() <= bound * (1 + 1e-9)


def test_theorem_3_as_printed_fails_for_a_large_b():
    system = dspkit.System([[1.0]], [[2.0]])
    values = np.linalg.eigvals(preconditioned(system, 0.5, 2.0))  # α/β = λ_min(A)²/4
    assert np.abs(values.imag).max() > 0.1


@given(systems(least=1), parameters, parameters)
def test_theorem_4_gives_the_eigenvectors(system, alpha, beta):
    A, B, C, D = dense_blocks(system)
    values, vectors = np.linalg.eig(preconditioned(system, alpha, beta))
    for mu, (x, y, z) in zip(values, map(system.split, vectors.T), strict=True):
        if abs(mu - 1) > 1e-4:
            assert norm(y - (mu - 1) / (beta * mu) * B @ x) + norm(D @ z - C @ x) < 1e-8
            weight = ((1 + alpha * beta) * mu**2 - 2 * mu + 1) / (beta * mu)
            assert norm(((1 - mu) * A - weight * B.T @ B + C.T @ inv(D) @ C) @ x) < 1e-8


def test_theorem_4_eigenvalue_one_needs_the_corrected_condition():
    system = random_system(6, 2, 8)
    _, B, C, _ = dense_blocks(system)
    found = null_space(preconditioned(system, 0.5, 0.3) - np.eye(16), rcond=1e-10)
    condition = block_matrix(system, [[-0.5 * B.T @ B, 0, C.T], [0, np.eye(2), 0], [0, 0, 0]])
    assert found.shape == null_space(condition).shape == (16, 8)
    assert norm(condition @ found) < 1e-9
