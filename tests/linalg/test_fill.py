import numpy as np
import pytest
import scipy.sparse as sp

from dspkit.linalg.fill import work_inside_border


@pytest.mark.parametrize("seed", range(4))
def test_the_work_inside_a_border_bounds_that_of_a_dense_elimination(seed):
    random, size, border = np.random.default_rng(seed), 120, 10
    pattern = random.random((size, size)) < 0.004 * (1 + seed)
    pattern[-border:] |= random.random((border, size)) < 0.4
    pattern |= pattern.T | np.eye(size, dtype=bool)
    bound, work = work_inside_border(sp.csr_array(pattern * 1.0), border), 0
    for k in range(size - border):
        below = k + 1 + np.flatnonzero(pattern[k + 1 :, k])
        pattern[np.ix_(below, below)] = True
        work += len(below) ** 2
    assert 0 < work <= bound < (size**3 / 30 if seed == 0 else np.inf)
