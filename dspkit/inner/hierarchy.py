"""Aggregation along strong links, with Gauss–Seidel smoothing. It needs the matrix alone.

Only unknowns of one component are linked, so a vector field keeps its translations. Positive
entries, which quadratic elements have, are never links.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..linalg import kernels
from ..linalg.arrays import Indices, Matrix, Vector, narrow, scaled
from ..linalg.diagonals import positive_diagonal
from ..linalg.operators import Operator, multiply
from ..linalg.vector_fields import find_components
from .levels import LARGEST_INVERTED, aggregate, definite_inverse, repays_two_visits

COARSEST, SAMPLES = 150, 1009
STRONG = 0.25  # of a row's strongest link, after Ruge and Stüben
STRONG_BETWEEN_NODES = 0.05  # of their own blocks, in PyAMG's hierarchy
# How much of an interpolated value comes from the neighbours' aggregates.
DAMPING = 0.75
# Sweeps that fit a guess of the smooth field to boundaries, units and signs.
FITTING_SWEEPS = 3
# Where they shrink it to this share, the smoother needs no help: at a penalty, or if mass prevails.
FADED = 1e-2
LEAST_SHRINKING = 0.9


@dataclass
class Level:
    sweeps: Any
    P: Operator | None = None
    coarse: Operator | None = None  # the next level's matrix, if that level is visited twice


class Hierarchy:
    """`smooth` holds fields that the coarse levels must represent, such as rigid body modes."""

    def __init__(self, M: Matrix, smooth: Vector | None = None) -> None:
        self.levels: list[Level] = []
        self.entries = M.nnz
        for sweeps, P, coarse in _own_levels(M) if smooth is None else _pyamg_levels(M, smooth):
            twice = repays_two_visits(M, coarse)
            self.levels.append(Level(sweeps, P, Operator(coarse) if twice else None))
            M, self.entries = coarse, self.entries + coarse.nnz
        if M.shape[0] > LARGEST_INVERTED:
            self.levels.append(Level(_sweeps(M)))
        else:
            visits = 2 ** sum(level.coarse is not None for level in self.levels)
            self._coarsest = definite_inverse(M, visits)

    def cycle(self, r: Vector, depth: int = 0) -> Vector:
        """One cycle: a fixed operator, which is symmetric positive definite if M is."""
        if depth == len(self.levels):
            return self._coarsest @ r
        level = self.levels[depth]
        x, left = level.sweeps.forward(r)
        if level.P is not None:
            coarse_r = level.P.T @ left
            e = self.cycle(coarse_r, depth + 1)
            if level.coarse is not None:
                e += self.cycle(level.coarse.residual(coarse_r, e), depth + 1)
            x = level.P.added_to(x, e)
        return level.sweeps.backward(r, x)


def _own_levels(M: Matrix) -> Iterator[tuple[Any, Operator, Matrix]]:
    guess, components = _first_guess(M), find_components(M)
    while M.shape[0] > COARSEST:
        sweeps, field = _sweeps(M), guess.copy()
        for _ in range(FITTING_SWEEPS):
            field = sweeps.backward(np.zeros(len(field)), field)
        field[~(np.abs(field) > FADED * guess)] = 0.0
        links = kernels.for_size(M.nnz).strong_links(M, field, components, STRONG)
        groups = aggregate(links)
        if not 0 <= groups.max() < LEAST_SHRINKING * len(groups):
            return
        P = Operator(_interpolation(links, groups, field), single=True)
        M = multiply(P.T.matrix, M, P.matrix)
        yield sweeps, P, M
        finer, guess, components = components, np.ones(M.shape[0]), np.zeros(M.shape[0], np.int8)
        components[groups[groups >= 0]] = finer[groups >= 0]


def _first_guess(M: Matrix) -> Vector:
    """The constant, or the constant in natural units if the unknowns have unlike ones."""
    diagonal = positive_diagonal(M)
    some = slice(None, None, len(diagonal) // SAMPLES + 1)
    rows, own = M[some], diagonal[some]
    guesses = np.ones(len(diagonal)), np.sqrt(np.median(own) / diagonal)
    return min(guesses, key=lambda v: np.median(np.abs(np.asarray(rows @ v)) / (own * v[some])))


def _interpolation(links: Matrix, groups: Indices, field: Vector) -> Matrix:
    """Cut the field into aggregates, and blend each value with those it is linked to."""
    member = groups >= 0
    ends = np.r_[0, np.cumsum(member)]
    shape = len(groups), int(groups.max()) + 1
    T = narrow(sp.csr_array((field[member], groups[member], ends), shape=shape))
    pulled = Operator(links) @ (field * member)
    weights = np.divide(DAMPING * field, pulled, out=np.zeros(len(field)), where=pulled != 0)
    T_kept = scaled(T, np.where(pulled != 0, 1 - DAMPING, 1.0), np.ones(shape[1]))
    return T_kept + scaled(multiply(links, T), weights, np.ones(shape[1]))


def _pyamg_levels(M: Matrix, smooth: Vector) -> Iterator[tuple[Any, Operator, Matrix]]:
    from pyamg import smoothed_aggregation_solver

    components = find_components(M)
    width = int(components.max()) + 1
    by_node = width > 1 and np.array_equal(
        components, np.tile(np.arange(width), len(smooth) // width)
    )
    levels = smoothed_aggregation_solver(
        sp.bsr_matrix(M, blocksize=(width, width)) if by_node else sp.csr_matrix(M, copy=True),
        np.array(smooth, order="C"),
        strength=("symmetric", {"theta": STRONG_BETWEEN_NODES * by_node}),
        smooth=("energy", {"maxiter": 2}),
        max_coarse=COARSEST // smooth.shape[1],
    ).levels
    for fine, coarse in itertools.pairwise(levels):
        yield _sweeps(M), Operator(sp.csr_array(fine.P)), (M := narrow(sp.csr_array(coarse.A)))


def _sweeps(M: Matrix) -> Any:
    return kernels.for_size(M.nnz).sweeps(M, positive_diagonal(M))
