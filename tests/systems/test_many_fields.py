"""Four and more fields, empty ones, and blocks as `np.block` takes them."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import dspkit
from dspkit import System
from dspkit.toolkit import write_problem
from helpers import distance, random_vector


def interior_point(n=12, m=4, slacks=5):
    """The variables, the slacks, and the multipliers of the equalities and the inequalities."""
    H = sp.diags([-1.0, 3.0, -1.0], [-1, 0, 1], (n, n))
    J, G, I = random_vector((m, n), 1), random_vector((slacks, n), 2), sp.identity(slacks)
    return [[H, 0, J.T, G.T], [0, 5 * I, 0, -I], [J, 0, 0, 0], [G, -I, 0, 0]]


def chain(sizes):
    """A block tridiagonal matrix whose definite diagonal blocks alternate in sign."""
    labels = np.repeat(np.arange(len(sizes)), sizes)
    R = random_vector((len(labels),) * 2) * (abs(labels[:, None] - labels) == 1)
    return R + R.T + np.diag((-1.0) ** labels * (3 + labels)), labels


def whole(grid, sizes):
    return np.block(
        [
            [
                np.zeros((h, w)) + (M.toarray() if sp.issparse(M) else M)
                for M, w in zip(row, sizes, strict=True)
            ]
            for row, h in zip(grid, sizes, strict=True)
        ]
    )


@pytest.mark.parametrize("prec", ["auto", "schur", "bpt", "lu"])
def test_an_interior_point_system_of_four_fields(prec):
    system, K = System.from_blocks(interior_point()), whole(interior_point(), (12, 5, 4, 5))
    assert (system.fields, system.form, system.blocks) == ((12, 5, 4, 5), "general", (17, 9, 0))
    assert np.array_equal(system.to_matrix().toarray(), K)
    assert distance(dspkit.solve(system, K @ (u := random_vector(26)), prec).x, u) < 1e-9


@given(st.lists(st.integers(0, 4), min_size=1, max_size=14).filter(any), st.booleans())
def test_any_number_of_fields_by_sizes_labels_or_blocks(sizes, shuffled):
    K, labels = chain(sizes)
    kept, cuts = tuple(size for size in sizes if size), np.cumsum(sizes)[:-1]
    order = np.random.default_rng(0).permutation(len(K)) if shuffled else np.arange(len(K))
    by_labels = System.from_matrix(K[order][:, order], fields=10 * labels[order])
    by_blocks = System.from_blocks([np.split(row, cuts, axis=1) for row in np.split(K, cuts)])
    assert by_labels.fields == by_blocks.fields == System.from_matrix(K, fields=kept).fields == kept
    assert np.array_equal(by_labels.labels, by_blocks.labels[order])
    u = random_vector(len(K))
    assert distance(dspkit.solve(by_labels, (K @ u)[order], "schur").x, u[order]) < 1e-9


@pytest.mark.parametrize(
    ("pairs", "form"),
    [
        ([(0, 1), (0, 2), (0, 3)], "arrow"),
        ([(0, 1), (1, 2), (2, 3)], "tridiagonal"),
        ([(0, 1), (1, 2), (1, 3)], "general"),
    ],
)
def test_the_form_of_four_fields(pairs, form):
    K = np.diag([4.0, -4, 0, -4])
    for i, j in pairs:
        K[i, j] = K[j, i] = 1
    K[2] *= -1
    system = System.from_matrix(K, fields=(1, 1, 1, 1))
    assert (system.form, system.field_grid.form) == (form, form)
    by_field = system.field_layout.matrix_in(system.K).toarray()
    assert np.array_equal(by_field, by_field.T)


def test_a_method_for_three_fields_refuses_four():
    system = System.from_matrix(chain([5, 4, 3, 2])[0], fields="5,4,3,2")
    with pytest.raises(dspkit.NotApplicable, match="two or three fields, and K has 4"):
        dspkit.Solver(system, "nested-triangular")
    assert not dspkit.inspect(system).methods["apss"]["applies"]


def test_schur_takes_an_approximation_and_a_place_in_the_order_for_every_field():
    K, labels = chain([3] * 11)
    system, order = System.from_matrix(K, fields=labels), [*range(11, 0, -1)]
    params = {"S3": "sparse", "schur.S10": np.eye(3), "order": order}
    result = dspkit.solve(system, K @ (u := random_vector(33)), "schur", params=params)
    chosen = result.approximations
    assert distance(result.x, u) < 1e-9 and [each["field"] for each in chosen.values()] == order
    assert (chosen["S3"]["approximation"], chosen["S10"]["approximation"]) == ("sparse", "given")
    with pytest.raises(dspkit.InputError, match="S11 was given, but the system has only 11"):
        dspkit.Solver(system, "schur", params={"S11": "mass"})


@pytest.mark.parametrize("ending", ["mtx", "mtx.gz", "npz", "mat", "petsc"])
@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("count", [4, 12, 140])
def test_a_saved_system_keeps_all_its_fields(tmp_path, ending, shuffled, count):
    K, labels = chain([3] * count)
    order = np.random.default_rng(0).permutation(len(K)) if shuffled else np.arange(len(K))
    system = System.from_matrix(K[order][:, order], fields=labels[order])
    write_problem(tmp_path / f"k.{ending}", dspkit.Problem.with_ones(system))
    copies = pickle.loads(pickle.dumps(system)), copy.deepcopy(system)
    for again in dspkit.load(tmp_path / f"k.{ending}").system, *copies:
        assert np.array_equal(again.given_fields, labels[order])


@pytest.mark.parametrize(
    "text", [None, "12 5 4 5", "12\n5\n0\n4\n5\n", "x\n" * 12 + "s\n" * 5 + "y\n" * 4 + "z\n" * 5]
)
def test_the_commands_take_four_fields(cli, tmp_path, text):
    sp.save_npz("k.npz", System.from_blocks(interior_point()).to_matrix())
    (tmp_path / "fields.txt").write_text(text or "")
    fields = "--fields " + ("fields.txt" if text else "12,5,4,5")
    assert cli("inspect k.npz --json", fields).json["fields"] == [12, 5, 4, 5]
    solved = cli("solve k.npz --prec schur --param S3=probed --json", fields).json
    assert solved["error"] < 1e-9 and solved["approximations"]["S3"]["field"] == 4


@pytest.mark.parametrize("place", range(3))
def test_an_empty_field_is_left_out(place):
    A, B = np.eye(4) + 1, np.ones((1, 4))
    grid, sizes = [[A, B.T], [B, None]], [4, 1]
    for row, size in zip(grid, sizes, strict=True):
        row.insert(place, sp.csr_array((size, 0)))
    grid.insert(place, [None] * 3)
    system = System.from_blocks(grid)
    assert system.fields == (4, 1)
    assert np.allclose(dspkit.solve(system, [6, 6, 6, 6, 4], "bpt").x, 1)


def test_an_empty_active_set_leaves_one_field():
    A, B = np.eye(4) + 1, sp.csr_array((0, 4))
    system = System.from_blocks([[A, B.T], [B, None]])
    assert system.fields == System.from_blocks([[A]]).fields == (4,)
    assert np.allclose(dspkit.solve(system, A @ np.ones(4)).x, 1)


@pytest.mark.parametrize("corner", [0, 0.0, -2, np.float32(0), np.array(3.0), np.array([1.5])])
@pytest.mark.parametrize("column", [np.array([[0.5], [0.25]]), np.array([0.5, 0.25]), [0.5, 0.25]])
def test_rows_and_scalars_as_in_np_block(corner, column):
    A, w = np.array([[1.0, -1], [-1, 1]]), np.array([0.5, 0.25])
    found = System.from_blocks([[A, column], [w, corner]]).to_matrix().toarray()
    assert np.array_equal(found, np.block([[A, w[:, None]], [w, corner]]))
