"""Multigrid from one matrix to the next, and on blocks that one cycle solves badly."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

import dspkit
from dspkit.inner import multigrid
from dspkit.multigrid import acceleration, hierarchy
from dspkit.multigrid.by_nodes import ByNodes
from dspkit.multigrid.smoothers import Chebyshev
from dspkit.toolkit import InnerSolvers
from dspkit_lc import benchmark_cell
from dspkit_lc.physics.model import Model
from helpers import distance, random_vector

SIDE = 40


def diffusion(across=1.0):
    line, one = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (SIDE, SIDE)), sp.identity(SIDE)
    return sp.csr_array(sp.kron(line, one) + across * sp.kron(one, line))


def in_frames(L, angles):
    """Two uncoupled components, each node's seen from its own pair of axes."""
    c, s = np.cos(angles), np.sin(angles)
    frames = np.moveaxis(np.array([[c, s], [-s, c]]), -1, 0)
    R = sp.bsr_array((frames, np.arange(len(c)), np.arange(len(c) + 1)))
    hints = {"nodes": np.arange(2 * len(c)) // 2, "candidates": frames.reshape(-1, 2)}
    return sp.csr_array(R @ sp.kron(L, np.eye(2)) @ R.T), hints


def steps(M, solve):
    count, d = [], M @ random_vector(M.shape[0])
    P = LinearOperator(M.shape, solve, dtype=float)
    x, _ = cg(M, d, M=P, rtol=1e-9, callback=count.append)
    assert distance(M @ x, d) < 1e-8
    return len(count)


@pytest.fixture
def builds(monkeypatch):
    made, Kept = [], multigrid.Kept
    monkeypatch.setattr(multigrid, "Kept", lambda *parts: made.append(1) or Kept(*parts))
    return made


@pytest.mark.parametrize(
    ("change", "rebuilt"),
    [
        (lambda L: 1.1 * L, False),
        (lambda L: 1.5 * L, True),
        (lambda L: L + 0.3 * sp.identity(SIDE**2), True),  # which only smooth fields feel
        (lambda L: L + sp.diags(1e6 * (np.arange(SIDE**2) == 700)), True),
        (lambda L: L[(order := np.argsort(random_vector(SIDE**2)))][:, order], True),
        (lambda L: L[:900, :900], True),
    ],
)
def test_a_cycle_is_kept_only_for_a_matrix_like_its_own(builds, change, rebuilt):
    inner, M = InnerSolvers("multigrid"), sp.csr_array(change(diffusion()))
    inner("M", diffusion())
    solve = inner("M", M)
    assert len(builds) == 1 + rebuilt
    assert steps(M, solve) <= steps(M, InnerSolvers("multigrid")("M", M)) + 1


def test_a_kept_cycle_follows_each_nodes_frame(builds):
    inner = InnerSolvers("multigrid")
    (first, hints), (M, turned) = (in_frames(diffusion(), a) for a in random_vector((2, SIDE**2)))
    expected = steps(first, inner("M", first, **hints))
    assert steps(M, inner("M", M, **turned)) <= expected + 1
    assert len(builds) == 1


def test_a_matrix_that_changed_in_place_is_not_taken_for_the_old_one():
    system = dspkit.load("lc:dim=3,cells=16").system
    solver, u = dspkit.Solver(system), random_vector(system.size)
    first = solver.solve(system @ u)
    system.A.data *= 30
    result = solver.solve(system @ u)
    assert distance(result.x, u) < 1e-8 and result.iterations < 2 * first.iterations


@pytest.mark.parametrize(("across", "weak"), [(1.0, False), (0.7, False), (0.01, True)])
def test_only_a_weak_cycle_is_repeated_and_it_stays_symmetric(monkeypatch, across, weak):
    M, hints = in_frames(diffusion(across), random_vector(SIDE**2))
    solve = InnerSolvers("multigrid")("M", M, **hints)
    monkeypatch.setattr(acceleration, "WEAK", 0.0)
    single = InnerSolvers("multigrid")("M", M, **hints)
    u, v = random_vector((2, M.shape[0]))
    assert u @ solve(v) == pytest.approx(v @ solve(u), rel=1e-5)
    assert steps(M, solve) < steps(M, single) / 2 if weak else np.array_equal(solve(u), single(u))


@pytest.mark.parametrize(("dim", "cells"), [(2, 64), pytest.param(3, 14, marks=pytest.mark.slow)])
def test_frank_constants_far_apart_take_at_most_twice_the_steps(dim, cells):
    counts = []
    for K3 in 1, 10:
        model = Model(replace(benchmark_cell(1.0, dim=dim, cells=cells), K3=K3))
        system = model.newton_system(model.first_guess())[0]
        result = dspkit.solve(system, system @ (u := random_vector(system.size)))
        assert result.inner["ZᵀAZ"] == "multigrid" and distance(result.x, u) < 1e-8
        counts.append(result.iterations)
    assert counts[1] <= 2 * counts[0]


def test_a_cycle_with_many_visits_does_not_blow_up_a_negative_mode(monkeypatch):
    monkeypatch.setattr(hierarchy, "repays_two_visits", lambda *_: True)
    side = 250
    line, wave = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side)), np.arange(1, side + 1)
    mode = np.kron(*[np.sin(np.pi * wave / (side + 1))] * 2)
    lowest = 4 - 4 * np.cos(np.pi / (side + 1))
    M = sp.csr_array(sp.kronsum(line, line) - 2 * lowest * sp.identity(side**2))
    built = hierarchy.Hierarchy(M, ByNodes(np.ones((side**2, 1, 1))), Chebyshev)
    gain = mode @ built.cycle(M @ mode) / (mode @ mode)
    assert len(built.levels) >= 4 and -200 < gain < -0.1  # −8,000 with no share for each visit
