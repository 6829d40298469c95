"""Seeded systems of thousands of unknowns, with the troubles that large models have."""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import dspkit


@dataclass
class Case:
    K: sp.csr_array
    fields: np.ndarray
    free: list = field(default_factory=list)  # each set of unknowns that may shift by a constant
    troubles: list = field(default_factory=list)


def diagonal(values):
    return sp.dia_array((values[None], [0]), (len(values), len(values)))


def patches(random, shape, decades):
    """A coefficient that is constant on a few rectangles, and jumps between them."""
    coarse = 10 ** random.uniform(0, decades, random.integers(2, 7, 2))
    at = [np.arange(count) * few // count for count, few in zip(shape, coarse.shape, strict=True)]
    return coarse[np.ix_(*at)]


def channel(random, size, viscous, enclosed, decades):
    """Stokes or Darcy flow on a staggered grid, with an outlet on the right unless enclosed."""
    across = max(int((size / 3 / random.uniform(1, 4)) ** 0.5), 3)
    along = max(size // (3 * across), 3)

    def slope(count, open_end):
        return sp.eye(count, count - 1 + open_end) - sp.eye(count, count - 1 + open_end, -1)

    def resistance(shape):
        values = patches(np.random.default_rng(layout), shape, decades)
        if not viscous:
            return diagonal(values.ravel())
        padded, (rows, columns) = np.pad(values, ((0, 1), (0, 1)), "edge"), shape
        x = sp.kron(slope(rows + 1, False), sp.eye(columns))
        y = sp.kron(sp.eye(rows), slope(columns + 1, False))
        return x.T @ diagonal(padded[:, :-1].ravel()) @ x + y.T @ diagonal(padded[:-1].ravel()) @ y

    layout = random.integers(10**6)
    A = sp.block_diag([resistance((along - enclosed, across)), resistance((along, across - 1))])
    divergence = [
        sp.kron(slope(along, not enclosed), sp.eye(across)),
        sp.kron(sp.eye(along), slope(across, False)),
    ]
    B = sp.hstack(divergence) / across
    K, fields = sp.csr_array(sp.bmat([[A, B.T], [B, None]])), np.repeat([0, 1], B.shape[::-1])
    K.eliminate_zeros()
    name = f"{'enclosed ' * enclosed}{'Stokes' if viscous else 'Darcy'}, jumps of 1e{decades}"
    return Case(K, fields, [np.flatnonzero(fields)] if enclosed else [], [name])


def flow(random, size):
    viscous, enclosed = random.random() < 0.7, random.random() < 0.6
    return channel(random, size, viscous, enclosed, random.choice([0, 0, 3, 6]))


def domains(random, size):
    """Flows that share no unknown, of very different sizes and viscosities."""
    shares = random.dirichlet(np.full(random.integers(2, 6), 0.5))
    viscous = random.random() < 0.7
    parts = [channel(random, int(s * size), viscous, random.random() < 0.7, 0) for s in shares]
    starts = np.cumsum([0, *(len(part.fields) for part in parts)])
    return Case(
        sp.csr_array(sp.block_diag([part.K * 10 ** random.uniform(-3, 3) for part in parts])),
        np.concatenate([part.fields for part in parts]),
        [start + each for start, part in zip(starts, parts, strict=False) for each in part.free],
        [f"{len(parts)} domains"],
    )


def chambers(random, size):
    """Two enclosed flows and a narrow passage, which barely ties their pressures together."""
    first, second = (channel(random, size // 2, True, True, 0) for _ in range(2))
    fields = np.r_[first.fields, second.fields, 0]
    ends = [len(first.fields) - 1, len(fields) - 2]
    link = sp.csr_array(([1.0, -1.0], ([len(fields) - 1] * 2, ends)), (len(fields),) * 2)
    K = sp.block_diag([first.K, second.K, [[10 ** random.uniform(2, 10)]]]) + link + link.T
    return Case(sp.csr_array(K), fields, [np.flatnonzero(fields)], ["chambers"])


def gallery(random, size):
    sources = [
        f"stokes:cells={(size / 9) ** 0.5:.0f}",
        f"biot:cells={(size / 10) ** 0.5:.0f},lambda=1e{random.integers(0, 9)}",
        f"control:cells={(size / 3) ** 0.5:.0f},beta=1e-{random.integers(2, 9)}",
        f"darcy:cells={(size / 5) ** 0.5:.0f},contrast=1e{random.integers(0, 7)}",
        f"stokes:dim=3,cells={(min(size, 12_000) / 25) ** (1 / 3):.0f}",
        f"lc:size={size // 5 * 5},state={random.choice(['on', 'off'])}",
        f"lc:dim=2,cells={(size / 5) ** 0.5:.0f}",
    ]
    system = dspkit.load(source := str(random.choice(sources))).system
    return Case(sp.csr_array(system.to_matrix()), np.array(system.labels), [], [source])


def near_singular(case, random):
    """Shift the first block almost onto an eigenvalue, as near a bifurcation."""
    if case.free:
        return False
    mass = np.abs(case.K.diagonal()) * (case.fields == 0)
    solve, v = splu(sp.csc_array(case.K)).solve, random.standard_normal(len(mass))
    for _ in range(40):
        v = solve(mass * v)
        v /= np.sqrt(v @ (mass * v))
    eigenvalue = 1 / ((mass * v) @ solve(mass * v))
    case.K = sp.csr_array(case.K - diagonal((1 - 10 ** random.uniform(-7, -2)) * eigenvalue * mass))
    return True


def wind(case, random):
    first = case.fields == 0
    links = sp.triu(diagonal(1.0 * first) @ case.K @ diagonal(1.0 * first), 1)
    case.K = sp.csr_array(case.K + random.uniform(0.05, 0.8) * (links - links.T))
    return True


def empty_rows(case, random):
    count, size = random.choice([1, 3, 40]), len(case.fields)
    case.K = sp.csr_array(sp.block_diag([case.K, sp.csr_array((count, count))]))
    case.fields = np.r_[case.fields, np.ones(count, int)]
    case.free += list(size + np.arange(count)[:, None])
    return True


def field_units(case, random):
    scales = diagonal((10 ** random.uniform(-5, 5, 3))[case.fields])
    case.K = sp.csr_array(scales @ case.K @ scales)
    return True


def row_scales(case, random):
    """The left null vectors then differ from the right ones."""
    case.K = sp.csr_array(diagonal(10 ** random.uniform(-1, 1, len(case.fields))) @ case.K)
    return True


TROUBLES = {near_singular: 0.5, wind: 0.12, empty_rows: 0.08, field_units: 0.25, row_scales: 0.06}


def large_case(random, smallest, largest):
    size = int(smallest * (largest / smallest) ** random.random())
    case = random.choice([flow, flow, domains, chambers, gallery, gallery])(random, size)
    for trouble, chance in TROUBLES.items():
        if random.random() < chance and trouble(case, random):
            case.troubles.append(trouble.__name__)
    return case
