from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from dspkit.testing import random_system

ROOT = Path(__file__).parent.parent


@st.composite
def systems(draw, nodal=False, least=0):
    n = draw(st.integers(3, 14))
    m, p = draw(st.integers(least, n // 3)), draw(st.integers(least, n + 2))
    coupling = draw(st.sampled_from([0.3, 2.0] + [0.0] * (not least)))
    return random_system(n, m, p, seed=draw(st.integers(0, 10**6)), nodal=nodal, coupling=coupling)


def dense_blocks(system):
    return [M.toarray() for M in (system.A, system.B, system.C, system.D)]


def dense(system):
    """K, built without the product's own assembly."""
    A, B, C, D = dense_blocks(system)
    return block_matrix(system, [[A, B.T, C.T], [B, 0, 0], [C, 0, -D]])


def block_matrix(system, rows):
    sizes = system.blocks
    return np.block(
        [
            [np.zeros((h, w)) + M for M, w in zip(row, sizes, strict=True)]
            for row, h in zip(rows, sizes, strict=True)
        ]
    )


def distance(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def random_vector(size, seed=0):
    return np.random.default_rng(seed).standard_normal(size)
