"""Seeded systems as finite element codes make them, and their solutions to 120 digits."""

import decimal
from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

import dspkit
from dspkit.testing import random_system
from helpers import dense

EPS = np.finfo(float).eps


@dataclass
class Case:
    K: np.ndarray
    sizes: tuple
    u: np.ndarray  # a column for each right-hand side; it only serves to make d
    troubles: list = field(default_factory=list)
    arrow: bool = True  # K is symmetric and in block order, so it can be given by its blocks

    @property
    def fields(self):
        return np.repeat([0, 1, 2], self.sizes)


def flow(cells, enclosed=False):
    """Stokes on a staggered grid. An outlet fixes the pressure, and a sensor gives C and D."""
    line, inner = sp.eye(cells), sp.eye(cells - enclosed)

    def laplacian(size):
        return cells**2 * sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (size, size))

    along = sp.kron(laplacian(cells - enclosed), line) + sp.kron(inner, laplacian(cells))
    slope = cells * sp.diags([1.0, -1.0], [0, -1], (cells, cells - enclosed))
    A = sp.block_diag([along, along])
    across = sp.kron(slope, line, format="csr")
    turned = np.arange(cells**2).reshape(cells, cells).T.ravel()
    B = sp.hstack([across, across[turned]])
    return dspkit.System(A, B, sp.eye(cells, A.shape[0]), laplacian(cells) / cells**4)


def plain_system(random):
    kind = random.choice(["dense", "nodal", "cell", "flow"])
    if kind == "cell":
        size, state = random.choice([25, 40, 55]), random.choice(["off", "on"])
        return dspkit.load(f"lc:size={size},state={state}").system
    if kind == "flow":
        return flow(int(random.integers(2, 5)))
    n = int(random.integers(4, 25))
    m, p = int(random.integers(0, n // 3 + 1)), int(random.integers(0, 8))
    seed, coupling = int(random.integers(10**6)), random.choice([0, 0.3, 0.3, 2])
    return random_system(n, m, p, seed=seed, nodal=kind == "nodal", coupling=coupling)


def near_dependent(case, random):
    n, m, _ = case.sizes
    if m >= 2:
        i, j = n + random.choice(m, 2, replace=False)
        case.K[i] = case.K[j] + 10 ** random.uniform(-9, -2) * case.K[i]
        case.K[:, i] = case.K[i]


def boundary(case, random):
    free = np.flatnonzero(case.fields != 1)
    return random.choice(free, int(random.integers(1, len(free) // 4 + 2)), replace=False)


def penalty_rows(case, random):
    rows = boundary(case, random)
    case.K[rows, rows] += np.sign(case.K[rows, rows]) * 10 ** random.choice([8.0, 12, 16, 20, 30])


def identity_rows(case, random):
    rows = boundary(case, random)
    case.K[rows], case.arrow = 0, False
    if random.random() < 0.5:
        case.K[:, rows] = 0
    case.K[rows, rows] = 1
    case.u[rows] *= random.integers(2)


def stiff_blocks(case, random):
    """As a viscosity or a modulus in other units does."""
    own = case.fields != 1
    case.K[np.ix_(own, own)] *= 10 ** random.uniform(-12, 12)


def rescale(case, scales, random):
    case.K *= np.outer(scales, scales)
    if random.random() < 0.7:  # else the solution keeps its numbers, and changes its meaning
        case.u /= scales[:, None]


def field_units(case, random):
    rescale(case, (10 ** random.uniform(-12, 12, 3))[case.fields], random)


def unknowns_units(case, random):
    rescale(case, 10 ** (random.choice([2, 6, 12]) * random.uniform(-1, 1, len(case.K))), random)


def row_scales(case, random):
    exponents = random.choice([3, 12]) * random.uniform(-1, 1, len(case.K))
    case.K *= 10 ** (exponents if random.random() < 0.5 else exponents[case.fields])[:, None]
    case.arrow = False


TROUBLES = {
    near_dependent: 0.2,
    stiff_blocks: 0.2,
    penalty_rows: 0.3,
    identity_rows: 0.15,
    field_units: 0.3,
    unknowns_units: 0.1,
    row_scales: 0.1,
}


def awkward_case(random):
    """Return a case and its right-hand sides."""
    system = plain_system(random)
    u = random.standard_normal((system.size, random.choice([1, 1, 1, 1, 2, 3])))
    case = Case(dense(system), system.blocks, u)
    shape = random.choice(["random", "random", "ones", "a zero field"])
    if shape == "ones":
        u[:, 0] = 1
    elif shape == "a zero field" and len(set(case.fields)) > 1:
        u[case.fields == random.choice(np.unique(case.fields)), 0] = 0
    for trouble, chance in TROUBLES.items():
        if random.random() < chance:
            trouble(case, random)
            case.troubles.append(trouble.__name__)
    d = case.K @ case.u
    if random.random() < 0.25:  # a load, which need not have a solution of the size of u
        d *= random.standard_normal(d.shape) * (random.random(d.shape) < 0.7)
    return case, d


def as_system(case, random):
    """Return the case as a user might give it, and the order of its unknowns."""
    (n, m, _), K, order = case.sizes, case.K, np.arange(len(case.K))
    if case.arrow and random.random() < 0.7:
        return dspkit.System(
            K[:n, :n], K[n : n + m, :n], K[n + m :, :n], -K[n + m :, n + m :]
        ), order
    order = random.permutation(order) if random.random() < 0.3 else order
    return dspkit.System.from_matrix(K[order][:, order]), order


def exact(K, d):
    """Return the solutions, and the relative error that rounding K and d can cause in each.

    That is ε‖|K⁻¹|(|K||u| + |d|)‖/‖u‖, after Skeel. Return None if K is singular.
    """
    size = len(K)
    with decimal.localcontext(decimal.Context(prec=120)):
        rows = np.vectorize(decimal.Decimal, [object])(np.hstack([K, d, np.eye(size)]))
        for k in range(size):
            pivot = k + np.argmax(abs(rows[k:, k]))
            if not rows[pivot, k]:
                return None
            rows[[k, pivot]] = rows[[pivot, k]]
            rows[k, k:] /= rows[k, k]
            others = np.flatnonzero((rows[:, k] != 0) & (np.arange(size) != k))
            rows[others, k:] -= np.outer(rows[others, k], rows[k, k:])
        u, inverse = np.hsplit(rows[:, size:].astype(float), [d.shape[1]])
    if EPS * np.abs(np.linalg.eigvals(np.abs(inverse) @ np.abs(K))).max() > 1e6:
        return None  # only rounding made it regular
    bound = EPS * np.abs(inverse) @ (np.abs(K) @ np.abs(u) + np.abs(d))
    return u, np.linalg.norm(bound, axis=0) / np.maximum(np.linalg.norm(u, axis=0), 1e-300)
