"""A stranger's package, with one component of each kind that this release knows."""

import json

import click
import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import dspkit
from dspkit import cli, toolkit


class Lower(dspkit.Preconditioner):
    """Block lower triangular, with an augmented leading block."""

    name = "their-lower"
    estimator = "their-mean"
    parameters = (
        dspkit.Parameter("gamma", "weight of BᵀB"),
        dspkit.Parameter("damping", "a factor", default=1),
    )

    @staticmethod
    def obstacle(system):
        return None if system.n > 1 else "A is too small."

    def setup(self, gamma, damping):
        # Compiled libraries often insist on arrays that they could write to.
        assert self.A.data.flags.writeable
        self.A.eliminate_zeros()
        self.gamma, self.damping = gamma, damping
        self.solve_M = self.inner("M", self.A, gram=self.B, weight=gamma)
        self.solve_D = self.inner("D", self.D)

    def apply(self, r):
        assert r.flags.writeable
        r1, r2, r3 = self.system.split(r)
        z1 = self.solve_M(r1)
        z2 = self.gamma * (self.B @ z1 - r2)
        return self.damping * np.concatenate([z1, z2, self.solve_D(self.C @ z1 - r3)])

    def matrix(self):
        A, B, C, D = self.A, self.B, self.C, self.D
        corner = -self.system.identity(B) / self.gamma
        rows = [[A + self.gamma * B.T @ B, None, None], [B, corner, None], [C, None, -D]]
        return toolkit.stack(rows) / self.damping

    def theory(self, values, vectors):
        return {"largest": float(abs(values).max())}


class Plan(toolkit.Strategy):
    """Ours, then the sturdiest."""

    name = "their-plan"

    def plan(self, system, krylov, inner):
        assert issubclass(krylov, dspkit.KrylovMethod) and inner.accepts("definite")
        return [toolkit.Choice("their-lower", "it is ours", 100), toolkit.Choice("lu", "it pivots")]


class Mean(dspkit.Estimator):
    """A multiple of A's mean diagonal."""

    name = "their-mean"
    methods = ("their-lower",)
    parameters = (dspkit.Parameter("multiple", "how many times", 100.0),)

    def estimate(self, system, given):
        assert self.method is Lower and isinstance(self.fixed, set) and self.inner
        return {
            "gamma": given["multiple"] * system.sum(system.positive_diagonal(system.A)) / system.n
        }


class GCR(dspkit.KrylovMethod):
    """Generalised conjugate residuals. It multiplies by K in both of the ways that it may."""

    name = "their-gcr"
    flexible = True

    def __init__(self):
        self.cycles = 0

    def run(self, cycle):
        self.cycles += 1
        r, e, pairs = cycle.r.copy(), np.zeros(len(cycle.r)), []
        for step in range(cycle.restart):
            z = cycle.P(r) if step else cycle.z
            w = cycle.K(z) if step % 2 else cycle.system.multiply(z)
            for earlier_z, earlier_w in pairs:
                h = w @ earlier_w
                z, w = z - h * earlier_z, w - h * earlier_w
            length = cycle.system.norm(w)
            if not length:
                return
            pairs.append((z / length, w / length))
            h = r @ w / length**2
            e, r = e + h * z, r - h * w
            if cycle.step(cycle.system.norm(r), e.copy):
                return


class Splu(dspkit.InnerSolver):
    """SuperLU, with the ordering as its option."""

    name = "their-splu"
    kinds = ("definite", "quasidefinite", "general")

    def __init__(self, option=None):
        self.ordering = option or "COLAMD"

    def factor(self, matrix):
        assert matrix.formed.data.flags.writeable and matrix.size == matrix.base.shape[0]
        self.factors = splu(sp.csc_matrix(matrix.formed), permc_spec=self.ordering)

    def solve(self, r):
        return self.factors.solve(r)

    def describe(self):
        return f"splu by {self.ordering}"


class Lumped(toolkit.Approximation):
    """The complement's diagonal, for the second field."""

    name = "their-lumped"

    def reason(self):
        S = self.S
        assert S.size == len(S.probe()) and S.kept(lambda S: S.name) == S.name
        assert S.smooth is None and not S.opposed
        return "it follows a block" if S.terms and S.terms[0].X.profile is not None else None

    def setup(self):
        assert all(term.sparse.shape[0] == len(term.squares) for term in self.S.terms)
        self.use(self.system.diagonal_matrix(self.S.diagonal))


class Lists(toolkit.FileFormat):
    """A vector, or a matrix by rows, as a JSON list."""

    name = "their-lists"
    vector_endings = (".lists",)

    def recognises(self, file):
        return file.head.startswith('{"lists"')

    def read(self, file):
        try:
            values = np.array(json.loads(file.utf8[:])["lists"], float)
        except (ValueError, TypeError) as error:
            raise dspkit.InputError(f"{file.name}: {error}.") from None
        return toolkit.Contents(file.name, {"K": values})

    def write_vectors(self, stream, ending, x, name):
        stream.write(json.dumps({"lists": x.tolist()}).encode())


class Chain(dspkit.Source):
    """Springs in a row, with their sum fixed."""

    name = "their-chain"
    parameters = (dspkit.Parameter("links", "how many", 12, toolkit.whole(2)),)

    def load(self, links):
        A = 2 * np.eye(links) - np.eye(links, k=1) - np.eye(links, k=-1)
        system = dspkit.System(A, np.ones((1, links)), np.eye(2, links), np.eye(2))
        return dspkit.Problem.with_ones(system)


class Here(toolkit.Backend):
    """This process."""

    name = "their-backend"

    def solve(self, source, *, rhs, blocks, out, callback, **options):
        known = {
            "prec",
            "params",
            "estimator",
            "krylov",
            "inner",
            "stop",
            "rtol",
            "maxiter",
            "restart",
        }
        assert set(options) == known
        problem = dspkit.load(source, rhs=rhs, blocks=blocks)
        solver = dspkit.Solver(problem.system, **options)
        return solver.solve(problem.rhs, callback=callback, solution=problem.solution, check=False)


@click.command("their-command")
@cli.method_options
@cli.config_option
@cli.json_option
def command(as_json, prec, params, estimator, krylov, inner):
    """Solve the chain."""
    with cli.progress("Solving") as show:
        problem = dspkit.load("their-chain")
        show("Still solving")
        options = {"params": params, "estimator": estimator, "krylov": krylov, "inner": inner}
        result = dspkit.solve(
            problem.system, problem.rhs, prec, solution=problem.solution, **options
        )
    if as_json:
        cli.print_json(result)
    else:
        cli.print_report(result.message, [("steps", str(result.iterations))])
        cli.say("Done.")


@dspkit.hookimpl
def dspkit_preconditioners():
    return [Lower, Plan]


@dspkit.hookimpl
def dspkit_estimators():
    return [Mean]


@dspkit.hookimpl
def dspkit_krylov_methods():
    return [GCR]


@dspkit.hookimpl
def dspkit_inner_solvers():
    return [Splu]


@dspkit.hookimpl
def dspkit_approximations():
    return [Lumped]


@dspkit.hookimpl
def dspkit_file_formats():
    return [Lists]


@dspkit.hookimpl
def dspkit_sources():
    return [Chain]


@dspkit.hookimpl
def dspkit_backends():
    return [Here]


@dspkit.hookimpl
def dspkit_commands():
    return [command]
