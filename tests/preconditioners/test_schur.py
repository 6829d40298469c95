import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
import skfem as fem
from scipy.sparse.linalg import LinearOperator, aslinearoperator, splu

import dspkit
import foreign
from dspkit import toolkit
from dspkit.testing import check_plugin, random_system
from dspkit_preconditioners.complements import block
from helpers import dense, distance, random_vector

RTOL = 1e-8


def solved(K, prec="schur", **options):
    K = dspkit.load(K).system.to_matrix() if isinstance(K, str) else K
    u = random_vector(K.size if isinstance(K, dspkit.System) else K.shape[0])
    result = dspkit.solve(K, K @ u, prec, solution=u, rtol=RTOL, **options)
    if result.unique is False:
        assert distance(K @ result.x, K @ u) <= RTOL
    else:
        assert result.error <= max(RTOL, 3 * result.error_estimate)
    return result


def chosen(result):
    return " ".join(f"{k}={v['approximation']}" for k, v in result.approximations.items())


@pytest.mark.parametrize(
    ("source", "expected", "steps"),
    [
        ("stokes:cells=24", "S2=penalty A=sparse S1=mass", 55),
        ("stokes:cells=24,nu=1e-3", "S2=penalty A=sparse S1=mass", 55),
        ("stokes:dim=3,cells=6,nu=1e3", "S2=penalty A=sparse S1=mass", 60),
        ("biot:cells=24", "A=block S1=mass S2=block", 55),
        ("biot:dim=3,cells=6,lambda=1e8,kappa=1e-10", "A=block S1=mass S2=block", 55),
        ("control:cells=64", "A=block S2=block S1=matching", 28),
        ("control:cells=64,beta=1e-8", "A=block S2=block S1=matching", 50),
        ("darcy:cells=48,contrast=1e6", "S2=penalty A=sparse S1=sparse", 55),
        ("darcy:dim=3,cells=9", "S2=penalty A=sparse S1=sparse", 35),
        ("kronecker:cells=48", "A=block S1=mass S2=sparse", 14),
    ],
)
@pytest.mark.slow
def test_the_gallery_from_k_alone(source, expected, steps):
    result = solved(f"{source},jitter=0.3")
    assert (chosen(result), result.iterations <= steps) == (expected, True)
    assert all(len(choice["reason"]) > 10 for choice in result.approximations.values())


SLOWER = {
    "long channel": 100,
    "Oseen": 80,
    "units": 90,
    "units of each unknown": 100,
    "viscosity": 80,
}
EXPECTED = {
    "cavity, zero mean": "probed",
    "long channel": "cahouet-chabard",
    "short time step": "sparse",
    "control, shuffled": "matching",
    "Oseen": "commutator",
}


@pytest.mark.parametrize("name", [k for k in foreign.SYSTEMS if k not in foreign.BEYOND_SCHUR])
@pytest.mark.slow
def test_systems_that_were_assembled_elsewhere(name):
    result = solved(foreign.SYSTEMS[name](32))
    assert result.iterations <= SLOWER.get(name, 70)
    assert "multigrid" in result.inner.values() or "time step" in name or "control" in name
    assert EXPECTED.get(name, "") in chosen(result)


def test_nodal_constraints_take_the_commutator():
    result = solved("lc:dim=2,cells=24")
    assert "S1=commutator" in chosen(result) and result.iterations < 40


@pytest.mark.parametrize("order", ["123", "132", [1, 2, 3], "1,3,2"])
def test_with_true_complements_it_is_the_upper_factor(order):
    good = random_system(9, 4, 0)
    A, B, E = good.A.toarray(), good.B.toarray(), random_system(3, 0, 0).A.toarray()
    C = random_vector((3, 4))
    system = dspkit.System.from_blocks([[A, B.T, None], [B, None, C.T], [None, C, E]])
    S1, zero = B @ np.linalg.solve(A, B.T), np.zeros((9, 3))
    if list(map(int, filter(str.isdigit, str(order)))) == [1, 2, 3]:
        S2 = E + C @ np.linalg.solve(S1, C.T)
        P = np.block([[A, B.T, zero], [0 * B, -S1, C.T], [zero.T, 0 * C, S2]])
    else:
        S1 += C.T @ np.linalg.solve(E, C)
        P = np.block([[A, B.T, zero], [0 * B, -S1, 0 * C.T], [zero.T, C, E]])
    inverse = dspkit.preconditioner("schur", system, params={"order": order}, inner="direct")
    assert distance(inverse @ P, np.eye(16)) < 1e-9


@pytest.mark.parametrize("sign", [1, -1])
def test_the_matched_pair_has_its_eigenvalues_between_a_half_and_one(sign):
    basis = fem.Basis(foreign.square(9), fem.ElementTriP1())
    M, L = foreign.mass(basis), foreign.laplacian(basis)
    K = foreign.shuffled(sign * foreign.join([[M, -L - M], [-L - M, -1e3 * M]]))
    inverse = dspkit.preconditioner("schur", K, params={"S1": "matching"}, inner="direct")
    values = np.linalg.eigvals(inverse @ K.toarray())
    assert np.allclose(values.imag, 0, atol=1e-6)
    assert 0.5 <= values.real.min() < 0.52 and values.real.max() == pytest.approx(1)


@pytest.mark.parametrize("beta", [1e-2, 1e-6])
@pytest.mark.parametrize("observed", [0.5, 1.0])
def test_a_control_on_a_boundary_or_a_state_observed_in_part(beta, observed):
    inside = foreign.control(foreign.square(24), fem.ElementTriP1(), beta=beta, observed=observed)
    on_a_side = foreign.boundary_control(foreign.square(24), beta=beta, observed=observed)
    results = solved(inside), solved(on_a_side)
    assert max(result.iterations for result in results) <= 45
    assert all("matching" in chosen(result) for result in results)


@pytest.mark.parametrize("edge_weight", [1, 0.1])
def test_a_control_with_fewer_unknowns_than_the_state(edge_weight):
    """The adjoint's complement is a singular mass matrix. With small basis functions on the edges,
    the largest entry in their rows of the Laplacian is off the diagonal."""
    Y = fem.Basis(foreign.square(16), fem.ElementTriP2())
    U, free = Y.with_element(fem.ElementTriP0()), Y.complement_dofs(Y.get_dofs())
    T = sp.diags(np.where(np.arange(Y.N) < Y.mesh.nvertices, 1.0, edge_weight)).tocsr()[:, free]
    seen = T.T @ foreign.form(lambda u, v, w: (w.x[0] < 0.5) * u * v, Y) @ T
    L, N = T.T @ foreign.laplacian(Y) @ T, T.T @ foreign.form(lambda u, v, w: u * v, U, Y)
    grid = [[seen, None, L], [None, 1e-3 * foreign.mass(U), -N.T], [L, -N, None]]
    result = solved(dspkit.System.from_blocks(grid))
    assert "A=matching" in chosen(result) and result.iterations <= 30


def test_a_trial_overrules_a_poor_first_choice(fresh_registry):
    @dspkit.register
    class Uneven(toolkit.Approximation):
        name = "uneven"

        def reason(self):
            return "it is the second" if self.S.terms else None

        def enters_trial(self):
            return True

        def setup(self):
            self.use(sp.diags(self.S.diagonal * np.logspace(0, decades, self.S.size)).tocsr())

    K, decades = foreign.stokes(foreign.square(12)), 0
    assert chosen(solved(K)) == "A=block S1=uneven"
    decades = 4
    report = solved(K).approximations["S1"]
    assert report["approximation"] != "uneven" and "that of uneven" in report["reason"]
    with pytest.raises(dspkit.NotApplicable, match="with every approximation"):
        solved(K, params={"worst": 2})


@pytest.mark.parametrize("inner", ["auto", "multigrid"])
def test_a_floating_body_with_its_rigid_motions_held(inner):
    V = fem.Basis(foreign.square(16), fem.ElementVector(fem.ElementTriP1()))
    (x, y), along = V.doflocs, np.arange(V.N) % 2 == 0
    modes = np.array([along, ~along, np.where(along, -y, x)]) / V.N
    A = foreign.flow(V.mesh, fem.ElementTriP1(), fem.ElementTriP1(), strain=True)[0]
    result = solved(dspkit.System(A, modes), inner=inner)
    assert chosen(result) == "A=block S1=probed" and result.iterations <= 25


def test_a_mortar_gets_a_penalty_that_multigrid_can_smooth():
    """Two squares with different meshes are tied along a side, and the second floats."""
    bases = [fem.Basis(foreign.square(cells), fem.ElementTriP1()) for cells in (24, 48)]
    points = np.array([np.ones(25), np.linspace(0, 1, 25)])
    C = sp.hstack([sign * V.probes(points) for sign, V in zip((1, -1), bases, strict=True)])
    C = sp.diags([1.0, 4.0, 1.0], [-1, 0, 1], (25, 25)) @ C
    A = sp.block_diag([foreign.laplacian(V) for V in bases])
    K = foreign.join([[A, C.T], [C, None]])
    result = solved(foreign.walled(K, np.arange(25), "removed"), inner="multigrid")
    assert chosen(result) == "S1=penalty A=sparse" and result.iterations <= 40


def test_magnetostatics_takes_its_own_pair():
    result = solved(foreign.magnetostatics(foreign.jittered(foreign.cube(7)), iron=1e3))
    assert chosen(result) == "A=curl-curl S1=gauge" and result.iterations <= 45
    with pytest.raises(dspkit.NotApplicable, match="edge elements"):
        solved(foreign.stokes(foreign.square(6)), params={"A": "curl-curl"})


@pytest.fixture(scope="module")
def channel():
    mesh = foreign.square(12)
    return foreign.stokes(mesh), foreign.mass(fem.Basis(mesh, fem.ElementTriP1()))


def test_a_pressure_mass_matrix_may_come_in_any_form_scale_and_sign(channel, tmp_path):
    K, M = channel
    scipy.io.mmwrite(tmp_path / "mass.mtx", M)
    inverse = LinearOperator(M.shape, splu(sp.csc_matrix(1e-7 * M)).solve)
    forms = M, -1e9 * M.toarray(), str(tmp_path / "mass.mtx"), aslinearoperator(3 * M), inverse
    results = [solved(K, params={"S1": form}) for form in forms]
    assert all(result.iterations < 36 and "S1=given" in chosen(result) for result in results)
    readings = [result.approximations["S1"]["reason"].split()[-1] for result in results[3:]]
    assert readings == ["matrix", "inverse"]
    assert results[0].to_dict()["parameters"]["S1"] == "169 × 169 matrix"


def test_a_given_matrix_is_in_the_callers_order_of_its_field(channel):
    K, M = channel
    order = np.random.default_rng(1).permutation(K.shape[0])
    pressure = order[order >= K.shape[0] - 169] - (K.shape[0] - 169)
    right, wrong = (
        solved(K[order][:, order], params={"S1": given}).iterations
        for given in (M[pressure][:, pressure], M)
    )
    assert right < 36 < wrong


def test_a_choice_can_be_overruled_from_the_terminal(cli):
    run = cli("solve stokes:cells=6 --prec schur --param S1=commutator --param order=132")
    assert run.status == 0 and "commutator, as you chose it" in run.out


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"S1": "mas"}, "Did you mean 'mass'"),
        ({"S1": np.eye(3)}, "S1 is 3 × 3, but its field has 169"),
        ({"S1": 5}, "a matrix or a LinearOperator"),
        ({"S1": sp.csr_array((169, 169))}, "S1 is zero"),
        ({"S1": LinearOperator((169, 169), lambda v: np.nan * v)}, "NaN"),
        ({"S1": "none.mtx"}, "no such file"),
        ({"S1": "matching"}, "square stiffness-like coupling"),
        ({"A": "commutator"}, "one earlier sparse block"),
        ({"A": "cahouet-chabard"}, "an earlier field"),
        ({"S2": "mass"}, "only 2 field"),
        ({"order": "123"}, "the system has 2"),
        ({"order": "11"}, "such as 312"),
        ({"smooth": np.ones((5, 3))}, "a row for each"),
    ],
)
def test_a_bad_choice_is_named(channel, params, message):
    with pytest.raises(dspkit.DspkitError, match=message):
        dspkit.Solver(channel[0], "schur", params=params)


def test_a_slender_beam_needs_no_rigid_body_modes():
    mesh = foreign.box(fem.MeshTri, 4, 40, 1)
    A, B, V, Q = foreign.flow(mesh, fem.ElementTriP2(), fem.ElementTriP1(), strain=True)
    free = V.complement_dofs(V.get_dofs(lambda x: x[0] == 0))
    system = dspkit.System.from_blocks(
        [[A[free][:, free], B[:, free].T], [B[:, free], -1e-3 * foreign.mass(Q)]]
    )
    (x, y), along = V.doflocs[:, free], free % 2 == 0
    modes = np.column_stack([along, ~along, np.where(along, -y, x)])
    plain, helped = (
        solved(system, params=params, inner="multigrid").iterations
        for params in ({}, {"smooth": modes})
    )
    assert plain <= 1.1 * helped <= 80


def test_a_plugin_can_add_an_approximation(channel, fresh_registry):
    @dspkit.register
    class Lumped(toolkit.Approximation):
        name = "lumped"

        def reason(self):
            return "it is the second" if self.S.terms else None

        def setup(self):
            self.use(self.system.diagonal_matrix(self.S.diagonal))

    assert check_plugin(Lumped)
    for prec, params in ("schur", {}), ("pearson-potschka", {"schur": "approximate"}):
        assert chosen(solved(channel[0], prec, params=params)) == "A=block S1=lumped"


def test_check_plugin_finds_an_approximation_of_the_wrong_scale():
    class Identity(toolkit.Approximation):
        name = "identity"

        def reason(self):
            return None

        def setup(self):
            self.solve = np.copy

    with pytest.raises(AssertionError, match="accuracy"):
        check_plugin(Identity)


@pytest.mark.parametrize("name", ["sparse", "mass", "cahouet-chabard", "probed"])
def test_the_built_in_approximations_keep_the_contract(name):
    assert check_plugin(toolkit.approximations()[name])


def test_a_dense_column_forms_no_dense_complement():
    size = 3_000
    B = sp.hstack([np.ones((size, 1)), sp.eye(size)])
    result = solved(dspkit.System(sp.eye(size + 1), B))
    assert "augmented" in result.inner["S1"] and result.iterations <= 3


def test_any_pattern_of_three_fields_solves():
    K = dense(random_system(30, 24, 22))
    K[54:, 30:54] = 0.01 * random_vector((22, 24))
    K[30:54, 54:] = K[54:, 30:54].T
    system = dspkit.System.from_matrix(K, fields=(30, 24, 22))
    assert system.form == "general" and solved(system).converged


def test_a_stretched_cycle_saves_steps_in_elasticity(monkeypatch):
    stretched = solved("biot:dim=3,cells=7").iterations
    monkeypatch.setattr(block, "MOST_STRETCH", 1.0)
    assert stretched < solved("biot:dim=3,cells=7").iterations


def test_an_enclosed_flows_constant_pressure_does_not_spoil_the_trial():
    K = foreign.stokes(foreign.square(32), outlet=False)
    result = dspkit.solve(K, K @ random_vector(K.shape[0]), "schur", params={"worst": 16})
    assert result.approximations["S1"]["approximation"] == "mass"
