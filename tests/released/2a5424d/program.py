"""A user's program. Each claim is checked against NumPy, and it ends with status 0."""

import copy
import json
import pickle
import subprocess
import sys

import numpy as np
import scipy.sparse as sp

import dspkit
import dspkit_lc
from dspkit import toolkit
from dspkit.testing import random_system

made = random_system(18, 8, 5, seed=3)
A, B, C, D = (M.toarray() for M in (made.A, made.B, made.C, made.D))
D, F = D + 0.1, np.random.default_rng(1).standard_normal((5, 8))
K = np.block([[A, B.T, 0 * C.T], [B, -np.eye(8), F.T], [0 * C, F, D]])
labels, u = np.repeat([0, 1, 2], [18, 8, 5]), np.linspace(1, 2, 31)
d = K @ u

# Fields, as a grid, as sizes, as labels, and as found.
system = dspkit.System.from_blocks([[A, B.T, None], [B, -np.eye(8), F.T], [None, F, D]])
assert (system.fields, system.form, system.blocks) == ((18, 8, 5), "tridiagonal", (23, 0, 8))
assert np.array_equal(system.given_fields, labels)
assert dspkit.System.from_matrix(K, fields="18,8,5").fields == (18, 8, 5)
assert dspkit.System.from_matrix(K, fields=(18, 0, 13)).fields == (18, 13)
order = np.random.default_rng(0).permutation(31)
shuffled = dspkit.System.from_matrix(K[order][:, order])
assert (shuffled.fields, shuffled.given_fields) == ((18, 8, 5), None)
by_field = shuffled.field_layout
assert np.array_equal(shuffled.layout.unknowns_out(by_field.labels()), labels[order])
assert by_field.blocks == (18, 8, 5)
assert np.allclose(np.diag(by_field.matrix_in(shuffled.K).toarray())[18:26], -1)
grid = system.field_grid
assert np.array_equal(grid.blocks[2][1].toarray(), F) and grid.blocks[0][2] is None
assert np.array_equal(grid.diagonal[0].toarray(), A)
v = system.layout.unknowns_in(u)
assert np.array_equal(grid.split(v)[2], u[26:]) and np.array_equal(grid.join(grid.split(v)), v)

# The members that methods use.
whole, rhs = system.K.toarray(), system.layout.rhs_in(d)
r, _, backward_error = system.measure(v, 2 * rhs)
terms = abs(whole) @ abs(v)
assert np.allclose(r, rhs) and np.allclose(system.magnitudes(v), terms)
assert np.isclose(backward_error, max(abs(rhs) / (terms + 2 * abs(rhs))))
rows, columns = system.scales()
assert 0.1 < abs(rows[:, None] * whole * columns).max() < 10
assert np.array_equal(system.join(*system.split(v)), v) and system.gather(v).shape == (31,)
assert system.random_vector(1).shape == (31,) and set(abs(system.random_signs(9))) == {1}
assert np.array_equal(system.diagonal_matrix(u).toarray(), np.diag(u))
assert np.array_equal(system.entrywise(made.B, np.abs).toarray(), abs(B))
assert sp.issparse(system.block_like(A, made.A, "A")) and 0 < system.front() <= 31
assert np.allclose(made.operator(made.A).relaxed(u[:18], d[:18], 0 * u[:18], 2), 2 * (u * d)[:18])
assert not system.fixed().A.data.flags.writeable
assert np.array_equal(copy.deepcopy(system).to_matrix().toarray(), K)

# A change in place, and a block that is replaced.
own = sp.csr_array(A)
changing = dspkit.System(own, B, C, D)
solver, before = dspkit.Solver(changing, "bpt"), changing.fingerprint()
own.data *= 2
changing.C = 3 * changing.C
assert changing.fingerprint() != before
solver.update(changing)
now = np.block([[2 * A, B.T, 3 * C.T], [B, np.zeros((8, 13))], [3 * C, np.zeros((5, 8)), -D]])
assert np.allclose(pickle.loads(pickle.dumps(solver)).solve(now @ u).x, u)

# The methods for fields.
result = dspkit.solve(system, d, "schur", params={"S2": D, "order": "123", "S1": "probed"})
assert np.allclose(result.x, u) and result.unique and result.componentwise_backward_error < 1e-9
assert result.approximations["S1"]["approximation"] == "probed"
result = dspkit.solve(K, d, "pearson-potschka", krylov="minres")
assert np.allclose(result.x, u)
result = dspkit.solve(made, made @ u, "bpt", inner="cg", params={"cg.tolerance": 1e-4})
assert np.allclose(result.x, u) and result.parameters["cg.tolerance"] == 1e-4
enclosed = dspkit.System(np.eye(3), [[1, -1, 0], [-1, 1, 0]])
assert dspkit.solve(enclosed, enclosed @ np.ones(5)).unique is False

# The toolkit.
line = toolkit.as_csr(sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (200, 200)), "line")
profile = toolkit.Profile(made, line)
assert profile.is_elliptic and not profile.is_mass and toolkit.is_elliptic(line)
assert toolkit.is_elliptic(line[50:], 50, nodal=True) and not toolkit.is_elliptic(-line)
inner = toolkit.InnerSolvers()
assert np.allclose(toolkit.invert("L", profile, inner)(line @ np.ones(200)), 1)
assert np.allclose(toolkit.factor_whole(system, inner)[0](rhs), v)
matrix = toolkit.InnerMatrix("K", system.K, kind="general")
assert matrix.symmetric and matrix.front > 0 and len(matrix.levelling[0]) == 31
assert toolkit.FactoringCost(system).guess() > 0

# Files.
np.savetxt("labels.txt", labels[order], fmt="%d")
toolkit.write_problem("k.npz", dspkit.Problem(shuffled, d[order]))
assert dspkit.load("k.npz", fields="labels.txt", mirror=False, pick=1).system.form == "tridiagonal"
command = [sys.executable, "-m", "dspkit", "inspect", "k.npz", "--fields", "labels.txt", "--json"]
found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
assert (found["fields"], found["form"]) == ([18, 8, 5], "tridiagonal")

# Cells.
layer = dspkit_lc.Layer(plate="top", thickness=1e-7, eps=4)
cell = dspkit_lc.Cell(
    material="E7", thickness=5e-6, pretilt_degrees=2, voltage=2, cells=16, layers=[layer]
)
on = dspkit_lc.solve_equilibrium(cell, estimate_error=True)
assert on.stable and on.mid_tilt > 0.5 and on.discretisation_error["energy"] is not None
on.save("on.npz")
assert np.isclose(dspkit_lc.solve_equilibrium(cell, guess="on.npz").energy, on.energy, atol=0)
assert dspkit_lc.switch(cell, 2, 0, duration=0.3, tolerance=0.05).response_time > 0
