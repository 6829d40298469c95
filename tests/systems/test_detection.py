import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dspkit
from dspkit.testing import random_system
from helpers import dense, distance, random_vector, systems

signs = st.tuples(*[st.sampled_from([1, -1])] * 3)


@given(systems(least=1), signs, st.booleans(), st.booleans())
def test_blocks_are_found_however_the_matrix_is_arranged(system, flips, shuffled, rounded):
    K = dense(system)
    if rounded:
        K = K * (1 + 2e-6 * np.random.default_rng(0).uniform(-1, 1, K.shape))
    order = np.random.default_rng(1).permutation(len(K)) if shuffled else np.arange(len(K))
    K = (np.repeat(flips, system.blocks)[:, None] * K)[order][:, order]
    found, u = dspkit.System.from_matrix(K), random_vector(len(K))
    assert found.blocks == system.blocks
    np.testing.assert_array_equal(found.to_matrix().toarray(), K)
    for prec in "auto", "bpt":
        assert distance(dspkit.solve(found, K @ u, prec).x, u) < 1e-8


@pytest.mark.parametrize("blocks", [(9, 0, 4), (9, 3, 0), (9, 0, 0), (4, 1, 9), (4, 0, 9)])
@pytest.mark.parametrize("sign", [1, -1])
def test_missing_and_oversized_blocks(blocks, sign):
    assert dspkit.System.from_matrix(sign * dense(random_system(*blocks))).blocks == blocks


def test_an_ambiguous_split_still_solves_and_a_block_method_asks_for_blocks():
    K = dense(random_system())
    K[0, 0], K[5, 5] = -1, 0
    order = np.random.default_rng(0).permutation(29)
    system = dspkit.System.from_matrix(K[order][:, order])
    assert distance(dspkit.solve(system, system @ np.ones(29)).x, np.ones(29)) < 1e-8
    with pytest.raises(dspkit.NotApplicable, match="--blocks"):
        dspkit.Solver(system, "bpt")
    assert dspkit.solve(
        dspkit.System.from_matrix(K, blocks=(18, 6, 5)), np.ones(29), "bpt"
    ).converged


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ("18,6,4", "add up to 28"),
        ("17,7,5", "do not fit"),
        ("18,11", "three sizes"),
        ("a,b,c", "size n"),
    ],
)
def test_wrong_blocks_are_refused(blocks, message):
    with pytest.raises(dspkit.InputError, match=message):
        dspkit.System.from_matrix(dense(random_system()), blocks)
