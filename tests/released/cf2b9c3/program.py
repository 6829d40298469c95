"""A user's program. Each claim is checked against NumPy, and it ends with status 0."""

import json
import subprocess
import sys

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import gmres

import dspkit
import dspkit_lc
from dspkit import toolkit
from dspkit.testing import random_system

system = random_system(18, 6, 5, seed=3, nodal=True)
A, B, C, D = (M.toarray() for M in (system.A, system.B, system.C, system.D))
K = np.block([[A, B.T, C.T], [B, np.zeros((6, 11))], [C, np.zeros((5, 6)), -D]])
u = np.linspace(1, 2, 29)
d = K @ u

# The members of a System.
assert (system.n, system.m, system.p) == system.blocks == system.layout.blocks == (18, 6, 5)
assert (system.size, system.nnz, system.distributed) == (29, np.count_nonzero(K), False)
assert np.allclose(system @ u, d) and np.allclose(system.multiply(u), d)
assert np.array_equal(system.K.toarray(), K) and np.array_equal(system.to_matrix().toarray(), K)
r, bounds = system.residual(u, 2 * d)
assert np.allclose(r, d)
assert np.allclose(bounds, [system.norm(g) for g in system.split(abs(K) @ u + 2 * abs(d))])
assert np.isclose(system.norm(u), np.linalg.norm(u)) and np.isclose(system.sum(u), u.sum())
assert np.allclose(system.positive_diagonal(system.A), np.diag(A))
assert np.allclose(system.row_squares(system.B, u[:18]), np.diag(B * u[:18] @ B.T))
assert np.allclose(system.product(system.B, system.A, system.B.T).toarray(), B @ A @ B.T)
assert np.array_equal(system.identity(system.B).toarray(), np.eye(6))
operator = system.operator(system.C)
assert np.allclose(operator.T.added_to(u[:18], u[:5]), u[:18] + C.T @ u[:5])
assert np.allclose(operator.residual(u[:5], u[:18]), u[:5] - operator.matrix @ u[:18])
assert np.allclose(B @ system.nodal_basis.tangent.T, 0)
assert system.vectors(u.tolist(), "u").shape == (29,)
assert system.together(lambda: 1, lambda: 2) == [1, 2]
system.expect_visits(1)
system.prepare_products()
assert system.is_symmetric() and system.structure() == "line" and system.diagnose() is None
dependent = dspkit.System(np.eye(3), np.ones((2, 3))).diagnose(np.arange(5.0))
assert dependent.hopeless and "B has dependent rows" in dependent.message

# Solving, in the caller's order and signs.
order = np.random.default_rng(0).permutation(29)
shuffled = dspkit.System.from_matrix(sp.csc_matrix(-K[order][:, order]))
steps = []
result = dspkit.solve(
    shuffled,
    -d[order],
    "bpt",
    x0=np.zeros(29),
    callback=lambda step, residual: steps.append(step),
    solution=u[order],
    check=True,
    params={"theta": 0.01},
    estimator="published",
    krylov="gmres",
    inner="direct",
    stop="error",
    rtol=1e-9,
    maxiter=100,
    restart=50,
)
assert result.converged and result.reason is dspkit.Reason.TOLERANCE and result.error < 1e-8
assert np.allclose(result.x, u[order]) and result.blocks == (18, 6, 5)
assert steps == list(range(1, result.iterations + 1)) and len(result.history) == len(steps) + 1
assert result.seconds.setup == result.seconds["setup"] and result.parameters["theta"] == 0.01

rough = dspkit.solve(system, d, "tpbt", stop="residual", rtol=1e-3)
r, g = d - K @ rough.x, abs(K) @ abs(rough.x) + abs(d)
by_block = [np.linalg.norm(r[k]) / np.linalg.norm(g[k]) for k in system.split(np.arange(29))]
assert np.isclose(rough.residual, np.linalg.norm(r) / np.linalg.norm(d))
assert np.isclose(rough.backward_error, max(by_block))

solver = dspkit.Solver(system, prec="but")
assert np.allclose(solver.solve(np.column_stack([d, 2 * d])).columns[1].x, 2 * u)
solver.update(dspkit.System(2 * A, 2 * B, 2 * C, 2 * D))
assert np.allclose(solver.solve(d, x0=u, rtol=1e-11).x, u / 2)
assert solver.preconditioner.name == "but" and solver.system.size == 29
assert np.allclose(gmres(K, d, M=dspkit.preconditioner("bpt", system), rtol=1e-12)[0], u)
try:
    dspkit.solve(system, d, prec="tpbt", maxiter=1)
except dspkit.NotConverged as failure:
    assert failure.result.reason == "max_iterations"
else:
    raise AssertionError("One step was enough.")


class Counting(dspkit.Solver):
    """A back end's way of changing the Solver."""

    updates = 0

    def make_krylov(self, krylov):
        return super().make_krylov("gmres")

    def make_inner(self, inner):
        return toolkit.InnerSolvers("superlu")

    def default_restart(self):
        return 7

    def update(self, system):
        self.updates += 1
        super().update(system)


counting = Counting(system, "bpt")
result = counting.solve(d)
assert (counting.updates, result.krylov, result.inner["M"]) == (1, "gmres", "superlu")

# Analysis, files and cells.
assert dspkit.inspect(system).rank_B == 6
assert np.allclose(dspkit.spectrum(system, "lu").eigenvalues, 1)
table = dspkit.compare("lc", ["bpt", "but"], vary={"size": [55]}, stop="residual")
assert [row.converged for row in table.rows] == [True, True] and "bpt" in table.render("csv")
toolkit.write_problem("k.npz", dspkit.Problem(system, d))
assert np.array_equal(dspkit.read_matrix("k.npz").toarray(), K)
assert np.allclose(
    toolkit.InnerSolvers()("M", system.A, system.B, weight=2)(u[:18]) @ (A + 2 * B.T @ B), u[:18]
)
command = [sys.executable, "-m", "dspkit", "solve", "k.npz", "--out", "x.npy", "--json"]
assert json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["converged"]
assert np.allclose(np.load("x.npy"), u)

found = dspkit_lc.solve_equilibrium(dspkit_lc.Cell(twist_degrees=45, cells=64))
assert found.stable and np.isclose(found.energy, (np.pi / 4) ** 2 / 2, rtol=1e-3)
assert found.director.shape == found.points.shape == (65, 3) and found.potential.shape == (65,)
switched = dspkit_lc.sweep(dspkit_lc.paper_cell(cells=64), [0, 4])
assert np.isclose(switched.threshold, np.sqrt(3) * np.pi / 2, rtol=1e-2)
