import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dspkit
from dspkit.testing import random_system
from dspkit.toolkit import Layout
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


# Each heuristic, with a matrix on either side of it.


def layout_of(diagonal, pairs=(), negated=(), blocks=None):
    """`pairs` lists the mirrored entries, as (row, column) for 1 or (row, column, value)."""
    K = np.diag(np.array(diagonal, dtype=float))
    for i, j, *value in pairs:
        K[i, j] = K[j, i] = value[0] if value else 1
    K[list(negated)] *= -1
    return dspkit.System.from_matrix(K, blocks).layout


def order_of(layout):
    return None if layout.order is None else layout.order.tolist()


@pytest.mark.parametrize(("m", "blocks"), [(8, (8, 8, 1)), (9, (10, 9, 0))])
def test_a_long_run_of_zero_diagonal_rows_is_no_chance(m, blocks):
    """Unknown 0 has a negative diagonal and no constraint, so it may be D's."""
    pairs = [(0, 1), *((1 + k, 1 + m + k) for k in range(m))]
    assert layout_of([-1] + [2] * m + [0] * m, pairs).blocks == blocks


@pytest.mark.parametrize(("touched", "blocks"), [([0, 1, 2], (3, 1, 0)), ([1, 2], (2, 1, 1))])
def test_a_negative_row_that_b_touches_is_not_of_d(touched, blocks):
    layout = layout_of([-1, 2, 2, 0], [(0, 1), *((3, k) for k in touched)])
    assert (layout.blocks, layout.ambiguity) == (blocks, None)


@pytest.mark.parametrize(("zeros", "in_order"), [(10, False), (11, True)])
def test_zero_diagonal_rows_that_cannot_be_of_b_prove_the_leading_block(zeros, in_order):
    """Row 0 could be of B. The other zero-diagonal rows of A touch D."""
    a, b, d = zeros, zeros + 1, zeros + 2
    pairs = [(0, a), (a, b), *((k, d) for k in range(1, zeros))]
    layout = layout_of([0] * zeros + [2, 0, -1], pairs)
    assert (layout.order is None and layout.blocks == (zeros + 1, 1, 1)) == in_order


def test_zero_diagonal_rows_that_touch_each_other_are_of_a():
    layout = layout_of([0, 0, 2, 0], [(0, 1), (1, 2), (2, 3)])
    assert (layout.blocks, layout.order, layout.ambiguity) == ((3, 1, 0), None, None)


def test_a_positive_row_after_b_is_a_shuffle():
    layout = layout_of([2, 2, 0, 2], [(0, 2), (0, 3)])
    assert (layout.blocks, order_of(layout)) == ((3, 1, 0), [0, 1, 3, 2])


@pytest.mark.parametrize("sign", [1, -1])
def test_without_b_the_first_row_is_of_a_if_the_sign_changes_once(sign):
    chain = [(k, k + 1) for k in range(6)]
    layout = layout_of(sign * np.array([2] + [-2] * 6), chain)
    assert (layout.blocks, layout.order, layout.signs is None) == ((1, 0, 6), None, sign > 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_in_a_shuffle_without_b_the_larger_block_is_a(sign):
    layout = layout_of(sign * np.array([2, -2, -2, 2, -2]), [(k, k + 1) for k in range(4)])
    assert (layout.blocks, order_of(layout)) == ((3, 0, 2), [1, 2, 4, 0, 3])


@pytest.mark.parametrize("sign", [1, -1])
def test_in_a_shuffle_the_block_that_b_touches_is_a_even_if_smaller(sign):
    layout = layout_of(sign * np.array([0, -2, 2, -2, -2, -2]), [(2, k) for k in (0, 1, 3, 4, 5)])
    assert (layout.blocks, order_of(layout)) == ((1, 1, 4), [2, 0, 1, 3, 4, 5])


@pytest.mark.parametrize(("also", "blocks"), [([], (3, 1, 1)), ([(0, 2)], (3, 2, 0))])
def test_a_zero_diagonal_row_that_touches_only_d_is_of_a(also, blocks):
    layout = layout_of([0, 0, 2, -2, 2], [(0, 3), (1, 2), (1, 4), (2, 3), *also])
    assert layout.blocks == blocks
    assert "1 of them could belong" in layout.ambiguity


@pytest.mark.parametrize(("more", "stays"), [([(0, 3)], 0), ([(1, 3)], 1), ([], 1)])
def test_of_two_zero_diagonal_rows_that_touch_the_one_with_more_of_a_stays_in_b(more, stays):
    layout = layout_of([0, 0, 2, 2], [(0, 1), (0, 2), (1, 2), (2, 3), *more])
    assert (layout.blocks, order_of(layout)[-1]) == ((3, 1, 0), stays)


@pytest.mark.parametrize(("entry", "symmetric"), [(1e-13, True), (1e-11, False)])
def test_a_faint_pair_of_entries_ties_no_signs(entry, symmetric):
    """Row 1 is negated, which the pair (1, 2) contradicts."""
    K = np.array([[1, 1, 1], [-1, -1, entry], [1, entry, -1]])
    assert (dspkit.System.from_matrix(K).layout.ambiguity is None) == symmetric


@pytest.mark.parametrize(("gap", "symmetric"), [(1e-5, True), (1e-4, False)])
@pytest.mark.parametrize("sign", [1, -1])
def test_symmetry_must_hold_to_about_six_digits(gap, symmetric, sign):
    K = np.array([[1, 1], [sign * (1 + gap), 0]])
    assert dspkit.System.from_matrix(K).blocks == ((1, 1, 0) if symmetric else (2, 0, 0))


def test_parts_that_do_not_touch_are_negated_each_on_its_own():
    layout = layout_of([2, 2, 0, 0], [(0, 2), (1, 3)], negated=[1, 2])
    assert (layout.blocks, layout.signs.tolist()) == ((2, 2, 0), [1, -1, -1, 1])


@pytest.mark.parametrize("pair", [(2, 3), (2, 4), (3, 4)])
def test_given_sizes_are_refused_at_the_first_entry_in_a_zero_block(pair):
    with pytest.raises(dspkit.InputError, match=f"row {pair[0] + 1}, column {pair[1] + 1},"):
        layout_of([2, 2, 0, 0, -1], [(0, 2), (1, 3), (0, 4), pair], blocks=(2, 2, 1))


def test_given_sizes_settle_a_doubtful_shuffle():
    matrix = [0, 0, 2, -2, 2], [(0, 3), (1, 2), (1, 4), (2, 3)]
    assert layout_of(*matrix, blocks=(3, 1, 1)).ambiguity is None


def test_an_identity_row_is_set_aside_only_if_that_makes_k_symmetric():
    K = dense(random_system())
    K[[3, 26]] = np.eye(29)[[3, 26]]
    order = np.random.default_rng(0).permutation(29)
    found = dspkit.System.from_matrix(K[order][:, order])
    assert (found.blocks, found.layout.ambiguity) == ((19, 6, 4), None)
    assert sorted(order[found.layout.order[found.layout.pinned]]) == [3, 26]
    assert dspkit.System(found.A, found.B, found.C, found.D).is_symmetric()
    K[0, 1] += 1
    assert dspkit.System.from_matrix(K).layout.pinned is None


@pytest.mark.parametrize(
    ("K", "pinned"),
    [
        ([[1, 0], [1, 1]], [0]),
        ([[1, 0], [0, 1]], None),  # no other row mentions it
        ([[1, 1], [1, 0]], None),  # the lone entry is off the diagonal
    ],
)
@pytest.mark.filterwarnings("ignore:The matrix has only one triangle")
def test_what_counts_as_an_identity_row(K, pinned):
    found = dspkit.System.from_matrix(K).layout.pinned
    assert (found if found is None else found.tolist()) == pinned


@pytest.mark.parametrize("blocks", [(1, 0, 2), (2, 1, 0), (3, 0, 0)])
def test_the_least_sizes_may_be_given_even_for_an_unsymmetric_matrix(blocks):
    K = np.array([[1.0, 2, 1], [3, 1, 1], [1, 1, 0]])
    assert dspkit.System.from_matrix(K, blocks).layout == Layout(blocks, unsymmetric=True)
    assert dspkit.System.from_matrix(K).blocks == (2, 1, 0)
    K[0, 2] = 2  # now the couplings differ too
    assert dspkit.System.from_matrix(K).blocks == (3, 0, 0)


def test_given_sizes_count_beside_identity_rows():
    K = dense(random_system())
    K[3] = np.eye(29)[3]
    layout = dspkit.System.from_matrix(K, (24, 0, 5)).layout
    assert (layout.blocks, layout.pinned.tolist()) == ((24, 0, 5), [3])


def test_an_entry_on_the_first_diagonal_of_the_zero_block_is_refused():
    with pytest.raises(dspkit.InputError, match="row 3, column 3,"):
        layout_of([2, 2, 1, 0, -1], [(0, 2), (1, 3), (0, 4)], blocks=(2, 2, 1))


def test_an_entry_in_the_lower_zero_block_alone_is_refused():
    K = dense(random_system(2, 2, 1))
    K[4, 3] = 1
    with pytest.raises(dspkit.InputError, match="row 5, column 4,"):
        dspkit.System.from_matrix(K, (2, 2, 1))


def test_a_shuffle_keeps_the_order_within_each_block():
    order = np.random.default_rng(0).permutation(155)
    K = dspkit.load("lc:size=155").system.to_matrix()[order][:, order]
    system = dspkit.System.from_matrix(K)
    assert all((np.diff(part) > 0).all() for part in system.split(system.layout.order))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_d_outvotes_a_mostly_negative_a(sign, scale):
    """In block order, with more of D than of A. Row 3 is B's."""
    diagonal = sign * scale * np.array([-2, -2, 2, 0, -1, -1, -1])
    layout = layout_of(diagonal, [(3, 0), (3, 1), (3, 2), (4, 0), (5, 1), (6, 2)])
    assert (layout.blocks, layout.order, layout.ambiguity) == ((3, 1, 3), None, None)
    assert (layout.signs is None) == (sign > 0)


def test_a_small_positive_diagonal_after_b_is_still_a_shuffle():
    assert layout_of([2, 2, 0, 0.5], [(0, 2), (0, 3), (1, 2)]).blocks == (3, 1, 0)


def test_a_small_positive_row_is_not_taken_for_one_of_d():
    layout = layout_of([-1, 0.5, 2, 0], [(0, 1), (3, 0), (3, 2)])
    assert (layout.blocks, layout.ambiguity) == ((3, 1, 0), None)


def test_a_zero_diagonal_row_that_touches_the_first_row_of_b_is_of_a():
    layout = layout_of([0, 2, 0], [(0, 2), (0, 1), (1, 2)])
    assert (layout.blocks, layout.ambiguity) == ((2, 1, 0), None)


def test_a_small_a_is_not_taken_for_d_in_a_shuffle():
    layout = layout_of([0, -2, 0.5, 0.5], [(0, 2), (0, 3), (1, 2)])
    assert (layout.blocks, order_of(layout)) == ((2, 1, 1), [2, 3, 0, 1])


def test_an_empty_row_is_a_row_of_b_and_a_zero_matrix_is_all_a():
    assert layout_of([0, 2, 2], [(1, 2)]).blocks == (2, 1, 0)
    assert layout_of([0, 0]).blocks == (2, 0, 0)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
@pytest.mark.parametrize(("entry", "symmetric"), [(1e-13, True), (1e-11, False)])
def test_what_is_faint_does_not_depend_on_the_units(scale, entry, symmetric):
    K = scale * np.array([[1, 1, 1], [-1, -1, entry], [1, entry, -1]])
    assert (dspkit.System.from_matrix(K).layout.ambiguity is None) == symmetric


def test_with_no_vote_either_way_no_row_is_negated():
    assert layout_of([0, 0], [(0, 1)]).signs is None
