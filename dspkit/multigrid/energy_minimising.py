"""PyAMG's smoothed aggregation with energy-minimising prolongations, as a coarsening.

It is for a near-null space that the user gives, such as the rigid body modes.
"""

from __future__ import annotations

import itertools

import numpy as np
import scipy.sparse as sp

from ..linalg.arrays import Matrix, Vector, narrow
from ..linalg.components import find_components
from ..linalg.operators import Operator
from .hierarchy import LevelMatrix, Smoother

COARSEST = 150
STRONG_BETWEEN_NODES = 0.05  # of the two nodes' own blocks


class EnergyMinimising:
    def __init__(self, M: Matrix, near_null: Vector) -> None:
        from pyamg import smoothed_aggregation_solver

        components = find_components(M)
        width = int(components.max()) + 1
        by_node = width > 1 and np.array_equal(
            components, np.tile(np.arange(width), len(near_null) // width)
        )
        levels = smoothed_aggregation_solver(
            sp.bsr_matrix(M, blocksize=(width, width)) if by_node else sp.csr_matrix(M, copy=True),
            np.array(near_null, order="C"),
            strength=("symmetric", {"theta": STRONG_BETWEEN_NODES * by_node}),
            smooth=("energy", {"maxiter": 2}),
            max_coarse=COARSEST // near_null.shape[1],
        ).levels
        self._steps = (
            (Operator(sp.csr_array(fine.P)), narrow(sp.csr_array(coarse.A)))
            for fine, coarse in itertools.pairwise(levels)
        )

    def __call__(self, fine: LevelMatrix, smoother: Smoother) -> tuple[Operator, Matrix] | None:
        return next(self._steps, None)
