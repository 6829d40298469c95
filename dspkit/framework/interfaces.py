"""What a plugin implements. `docs/hooks.md` shows each in use."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol

import numpy as np

from ..errors import NotApplicable
from ..linalg.arrays import Matrix, Sparse, Vector
from ..parameters import Parameter, resolve
from ..result import Result
from ..systems.system import System
from .inner_matrix import InnerMatrix

Solve = Callable[[Vector], Vector]


class Component:
    """Anything that is registered by name. `dspkit plugins` shows its docstring's first line."""

    name: ClassVar[str]
    parameters: ClassVar[Sequence[Parameter]] = ()
    # It works on read-only arrays, so it gets views where others get copies. Not inherited.
    read_only: ClassVar[bool] = False
    # Its `apply` or `solve` also takes several vectors, as columns. Not inherited either.
    takes_columns: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for promise in "read_only", "takes_columns":
            setattr(cls, promise, vars(cls).get(promise, False))


class Configurable(Component):
    """A component that finds the values of its `parameters` in `parameter_values`."""

    parameter_values: ClassVar[Mapping[str, Any]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "parameters" in vars(cls):
            cls.parameter_values = resolve(cls.parameters, {}, "")


# A protocol cannot be instantiated, so the arguments of its constructor mean nothing.
class BlockSolves(Protocol):  # numpydoc ignore=PR01
    """The inner solvers as a preconditioner sees them: this protocol is the type of `self.inner`.

    Calling it with a block returns a function that solves with that block. `InnerSolvers` is the
    serial implementation, and a back end may have its own.

    Attributes
    ----------
    choice : str or type
        The inner solver that the user chose, or "auto" or "direct".
    used : dict
        The solver of each block so far, by the block's name.
    notes : list of str
        Remarks for the result, such as that a solver had to be replaced.
    indefinite : bool
        Whether a block that should be positive definite was found not to be.
    linear : bool
        Whether every solve is a fixed linear operator.
    """

    choice: Any  # what the user chose: a name or a class
    used: dict[str, str]  # the solver of each block so far
    notes: list[str]
    indefinite: bool  # a block that should be definite is not
    linear: bool  # no solve varies from one call to the next

    def __call__(self, name: str, base: Sparse, gram: Sparse | None = None, **hints: Any) -> Solve:
        """Return the solve with base + weight · gramᵀ gram. Hints are InnerMatrix's fields."""

    def prepare(self, matrix: InnerMatrix) -> Solve:
        """Return the solve with this matrix."""

    def accepts(self, kind: str) -> bool:
        """Tell whether the chosen inner solver takes this kind of matrix."""

    def reset(self) -> None:
        """Forget the last set-up's report, but keep what the next can reuse."""


@dataclass
class Problem:
    """A system K u = d with its right-hand side and, if that is known, its solution.

    `load` and every `Source` return one, and `compare` takes one. The vectors are in the caller's
    own order of the unknowns.

    Parameters
    ----------
    system : System
        The matrix K with its fields.
    rhs : ndarray
        The right-hand side d, or several as columns.
    solution : ndarray, optional
        The exact solution, against which the true error can be measured.
    notes : list of str, optional
        Remarks for the user, such as what had to be interpreted in a file.

    Examples
    --------
    >>> import numpy as np, dspkit
    >>> system = dspkit.System(A=2 * np.eye(2), B=[[1, 1]])
    >>> u = np.array([1.0, 2.0, 3.0])
    >>> problem = dspkit.Problem(system, system @ u, solution=u)
    >>> result = dspkit.solve(problem.system, problem.rhs, solution=problem.solution)
    >>> bool(result.error < 1e-8)
    True
    """

    system: System
    rhs: Vector
    solution: Vector | None = None
    notes: list[str] = field(default_factory=list)

    ONES: ClassVar[str] = "The right-hand side is K times ones."

    @classmethod
    def with_ones(cls, system: System, notes: Sequence[str] = ()) -> Problem:
        """Make the problem whose solution is a vector of ones.

        Parameters
        ----------
        system : System
            The matrix K with its fields.
        notes : sequence of str, optional
            Remarks for the user. One on the right-hand side is added to them.

        Returns
        -------
        Problem
            The system, with K times ones as its right-hand side.
        """
        ones = np.ones(system.size)
        return cls(system, system @ ones, ones, [*notes, cls.ONES])


@dataclass
class Share:
    """One process's rows of a problem, as `Source.load_share` returns them.

    The processes own consecutive rows of each block, in the order of their ranks. The columns are
    numbered globally. Give `solution` or `rhs`.

    Parameters
    ----------
    A, B, C, D : scipy.sparse.csr_array
        This process's rows of each block of K = [[A, Bᵀ, Cᵀ], [B, 0, 0], [C, 0, −D]].
    solution : ndarray, optional
        The solution's entries for these rows: those of A, then of B, then of C.
    rhs : ndarray, optional
        The right-hand side's entries, in the same order.
    notes : list of str, optional
        Remarks for the user.
    """

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    solution: Vector | None = None
    rhs: Vector | None = None
    notes: list[str] = field(default_factory=list)


class Source(Component, ABC):
    """The base class of a generator of problems, which is named as "name:key=value,…".

    A subclass writes `load`. Once it is registered, `dspkit.load` and `compare` take its name in
    place of a file.

    Attributes
    ----------
    name : str
        The name before the colon. It is required.
    parameters : sequence of Parameter
        The options after the colon. By default there are none.

    Examples
    --------
    >>> import numpy as np, scipy.sparse as sp, dspkit
    >>> @dspkit.register
    ... class Chain(dspkit.Source):
    ...     '''Springs in a row, whose displacements add up to a given total.'''
    ...     name = "chain"
    ...     parameters = (dspkit.Parameter("links", "how many", default=20),)
    ...     def load(self, links):
    ...         A = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (links, links))
    ...         return dspkit.Problem.with_ones(dspkit.System(A, np.ones((1, links))))
    >>> problem = dspkit.load("chain:links=8")
    >>> problem.system.blocks
    (8, 1, 0)
    >>> dspkit.solve(problem.system, problem.rhs).converged
    True
    """

    @abstractmethod
    def load(self, *args: Any, **options: Any) -> Problem:
        """Build the problem.

        Parameters
        ----------
        *args
            None are passed. They let a subclass name its options in its own signature.
        **options
            The checked value of each of `parameters`. One that has no default, and that the user
            has not set, is left out.

        Returns
        -------
        Problem
            The system with its right-hand side.

        Raises
        ------
        InputError
            If the options do not describe a problem.
        """

    def load_share(self, rank: int, ranks: int, options: Mapping[str, Any]) -> Share | None:
        """Build only one process's rows, for a run under MPI. Overriding this is optional.

        Parameters
        ----------
        rank : int
            This process, counting from 0.
        ranks : int
            The number of processes.
        options : mapping
            The options that `load` would get.

        Returns
        -------
        dspkit.toolkit.Share or None
            The rows. None, the default, has one process `load` them all and hand them out.
        """
        return None


class Preconditioner(Component, ABC):
    """The base class of a preconditioner: an approximation P of K that is cheap to solve with.

    A subclass writes `setup` and `apply`. Both work in *block order*, in which
    K = [[A, Bᵀ, Cᵀ], [B, 0, 0], [C, 0, −D]], whatever the order of the caller's unknowns. They find
    the blocks in `self.A`, `self.B`, `self.C` and `self.D`. B and C may have no rows.

    Pass the class to `solve` as `prec`, or `register` it and pass its name. The solver makes the
    instance. `dspkit.testing.check_plugin` tests the class against this contract.

    Parameters
    ----------
    system : System
        The system, which is kept as `self.system`.
    inner : dspkit.toolkit.BlockSolves
        The inner solvers, which are kept as `self.inner`. ``self.inner("M", A, gram=B, weight=w)``
        returns a function that solves with A + w BᵀB, by the solver that the user chose. Add
        ``kind="general"`` for a block that is not symmetric positive definite.
    **params
        The value of each of `parameters`. They are passed on to `setup`.

    Attributes
    ----------
    name : str
        The name for ``prec=`` and for reports. It is required.
    parameters : sequence of Parameter
        The settings that `setup` takes. By default there are none.
    estimator : str or None
        The name of the `Estimator` that supplies their values, unless the user names another.
    forms : sequence of str
        The values of `System.form` that it suits. The default is ``("arrow",)``.
    needs_blocks : bool
        False if it treats K as a whole, so that any split into blocks will do. The default is True.
    definite : bool
        True if P is symmetric positive definite, as MINRES needs. The default is False.
    distributed : bool
        True if it reaches matrices only through ``@``, ``.T``, `self.inner` and the methods of
        `System`, so that it also runs on PETSc's. The default is False.
    read_only : bool
        True if it changes no array that it is given. It then gets read-only views in place of
        copies. The default is False, and a subclass does not inherit True.
    takes_columns : bool
        True if `apply` also takes several vectors as columns. It is not inherited either.

    Examples
    --------
    The block diagonal preconditioner P = diag(A + γBᵀB, −I/γ, −D):

    >>> import numpy as np, dspkit
    >>> class Augmented(dspkit.Preconditioner):
    ...     '''Block diagonal, with an augmented leading block.'''
    ...     name = "augmented"
    ...     parameters = (dspkit.Parameter("gamma", "weight of BᵀB", default=100.0),)
    ...     def setup(self, gamma):
    ...         self.gamma = gamma
    ...         self.solve_M = self.inner("M", self.A, gram=self.B, weight=gamma)
    ...         self.solve_D = self.inner("D", self.D)
    ...     def apply(self, r):
    ...         r1, r2, r3 = self.system.split(r)
    ...         return np.concatenate([self.solve_M(r1), -self.gamma * r2, -self.solve_D(r3)])
    >>> system = dspkit.System(A=2 * np.eye(3), B=[[1, 1, 0]], C=[[0, 1, 1]], D=[[4]])
    >>> result = dspkit.solve(system, np.ones(5), prec=Augmented, params={"gamma": 10})
    >>> result.converged, result.parameters
    (True, {'gamma': 10.0})
    """

    estimator: ClassVar[str | None] = None  # the default source of parameters with no default
    needs_blocks: ClassVar[bool] = True  # False if any split of K will do
    forms: ClassVar[Sequence[str]] = ("arrow",)  # else, the values of `System.form` that it suits
    definite: ClassVar[bool] = False  # P is symmetric positive definite, as MINRES needs
    distributed: ClassVar[bool] = False  # it keeps to the operations that every System offers

    def __init__(self, system: System, inner: BlockSolves, **params: Any) -> None:
        self.system, self.inner = system, inner
        self.A, self.B, self.C, self.D = system.A, system.B, system.C, system.D
        self.setup(**params)

    @classmethod
    def parameters_for(cls, keys: Collection[str]) -> Sequence[Parameter]:
        """List the parameters that the method takes.

        Override this if they form an open family, such as S1, S2, … for any number of fields.

        Parameters
        ----------
        keys : collection of str
            The keys that the user has set.

        Returns
        -------
        sequence of Parameter
            `parameters`, and a declaration for each member of the family among the keys.
        """
        return cls.parameters

    @staticmethod
    def obstacle(system: System) -> str | None:
        """Say why the method does not apply to a system, if it does not.

        It is asked before the set-up. `solve` raises the reason as NotApplicable, and `inspect`
        reports it.

        Parameters
        ----------
        system : System
            The system in question.

        Returns
        -------
        str or None
            The reason, such as "D is zero.", or None if the method applies. The default is None.
        """
        return None

    @abstractmethod
    def setup(self, *args: Any, **params: Any) -> None:
        """Prepare all that `apply` needs, such as the solves with P's blocks from `self.inner`.

        Parameters
        ----------
        *args
            None are passed. They let a subclass name its parameters in its own signature.
        **params
            The value of each of `parameters`: the user's, else the estimator's, else the default.

        Raises
        ------
        NotApplicable
            If the method turns out not to suit the system.
        SetupFailed
            If a block cannot be factored.
        """

    @abstractmethod
    def apply(self, r: Vector) -> Vector:
        """Solve P z = r.

        Parameters
        ----------
        r : ndarray
            A vector in block order, which must be left unchanged. ``self.system.split(r)`` gives
            its three parts.

        Returns
        -------
        ndarray
            z = P⁻¹r, as a new float64 vector in block order.
        """

    def matrix(self) -> Sparse | Vector | None:
        """Form P itself, so that `check_plugin` can test `apply` against it on small systems.

        Returns
        -------
        sparse array or ndarray or None
            P in block order. None, the default, skips that test.
        """
        return None

    def approximations(self) -> dict[str, dict[str, Any]]:
        """Report how each field's Schur complement is approximated, for `Result.approximations`.

        Returns
        -------
        dict
            For each complement's name, a dictionary of its "field" (from 1), its "size", the name
            of the "approximation", and the "reason" for choosing that. By default it is empty.
        """
        return {}

    def theory(self, values: Vector, vectors: Vector) -> dict[str, Any]:
        """Evaluate what the method's theory says about the spectrum, for `spectrum` to report.

        Parameters
        ----------
        values : ndarray
            The eigenvalues of P⁻¹K, or Ritz values if the system is large.
        vectors : ndarray
            The matching eigenvectors or Ritz vectors as columns, in block order.

        Returns
        -------
        dict
            Figures by name, such as a bound and whether it holds. By default it is empty.
        """
        return {}


@dataclass(frozen=True)
class Choice:
    """One preconditioner in a `Strategy`'s plan, and when to give it up for the next.

    Parameters
    ----------
    preconditioner : str
        Its registered name.
    reason : str
        Why it was chosen, as a clause to follow "because". The result reports it.
    patience : int, optional
        The number of steps after which it is given up. By default there is no such limit, and the
        last in a plan never has one.
    review : callable, optional
        If this is given, the method is judged by its rate of convergence: it is given up once the
        steps that it is predicted to need exceed the patience. Before that, ``review()`` is called
        once, and returns a more careful figure for the patience.
    """

    preconditioner: str
    reason: str
    patience: int | None = None
    review: Callable[[], float] | None = None


class Strategy(Component, ABC):
    """The base class of a rule that chooses among preconditioners, as "auto" does.

    It is registered and named like a preconditioner. A subclass sets `name`, and writes `plan`.
    """

    @abstractmethod
    def plan(
        self, system: System, krylov: type[KrylovMethod], inner: BlockSolves
    ) -> Sequence[Choice]:
        """List the preconditioners to try. Each takes over if the one before fails.

        Parameters
        ----------
        system : System
            The system to solve.
        krylov : type
            The `KrylovMethod` that the preconditioners must suit.
        inner : BlockSolves
            The inner solvers that they will get.

        Returns
        -------
        sequence of Choice
            At least one, with the fastest first and the most robust last.
        """


class Estimator(Component, ABC):
    """The base class of a rule that computes a preconditioner's parameters from the system.

    A subclass writes `estimate`. It is separate from the preconditioners that it serves, so it can
    serve someone else's. Pass the class to `solve` as `estimator`, or `register` it and pass its
    name. The solver makes the instance, unless the user has set all of the method's parameters.

    Parameters
    ----------
    method : type
        The `Preconditioner` to estimate for, which is kept as `self.method`.
    inner : str or type
        The user's choice of inner solver, for trial solves. It is kept as `self.inner`.
    fixed : collection of str
        The names of the parameters that the user has set, which are kept as `self.fixed`.

    Attributes
    ----------
    name : str
        The name for ``estimator=``. It is required.
    methods : sequence of str
        The names of the preconditioners that it serves. Empty, the default, means all.
    parameters : sequence of Parameter
        Its own settings, whose values `estimate` finds in `given`. By default there are none.
    read_only : bool
        True if it changes no array that it is given. It then gets read-only views in place of
        copies. The default is False, and a subclass does not inherit True.

    Examples
    --------
    >>> import numpy as np, dspkit
    >>> class MeanDiagonal(dspkit.Estimator):
    ...     '''γ is a hundred times A's mean diagonal entry.'''
    ...     name = "mean-diagonal"
    ...     methods = ("block-diagonal",)
    ...     def estimate(self, system, given):
    ...         return {"gamma": 100 * float(system.A.diagonal().mean())}
    >>> system = dspkit.System(A=2 * np.eye(3), B=[[1, 1, 0]], C=[[0, 1, 1]], D=[[4]])
    >>> dspkit.solve(system, np.ones(5), "block-diagonal", estimator=MeanDiagonal).parameters
    {'gamma': 200.0}
    """

    methods: ClassVar[Sequence[str]] = ()

    def __init__(self, method: type[Preconditioner], inner: Any, fixed: Collection[str]) -> None:
        self.method, self.inner, self.fixed = method, inner, fixed

    @abstractmethod
    def estimate(self, system: System, given: Mapping[str, Any]) -> dict[str, Any]:
        """Compute values for the preconditioner's parameters.

        Parameters
        ----------
        system : System
            The system to be solved.
        given : mapping
            The user's values and the defaults, for the preconditioner and for this estimator.

        Returns
        -------
        dict
            Values by name, at least for the parameters that are missing from `given`. They override
            the defaults, but never the user's values.
        """


class InnerSolver(Configurable, ABC):
    """The base class of a solver for one block of a preconditioner, exact or approximate.

    A subclass writes `factor` and `solve`. Pass the class to `dspkit.solve` as `inner`, or
    `register` it and pass its name. Each block gets an instance of its own.

    Parameters
    ----------
    option : str, optional
        What follows the colon in ``inner="NAME:OPTION"``. To take one, override the constructor.

    Attributes
    ----------
    name : str
        The name for ``inner=`` and for reports. It is required.
    kinds : sequence of str
        The matrices that it takes: "definite" (symmetric positive definite), "quasidefinite"
        (LDLᵀ exists in any order) or "general". The default is ``("definite",)``.
    linear : bool
        False if `solve` is no fixed linear operator, as when it iterates to a tolerance. The Krylov
        method must then be flexible. The default is True.
    parameters : sequence of Parameter
        Its settings, whose values it finds in the mapping `self.parameter_values`.
    read_only : bool
        True if it changes no array that it is given. It then gets read-only views in place of
        copies. The default is False, and a subclass does not inherit True.
    takes_columns : bool
        True if `solve` also takes several vectors as columns. It is not inherited either.

    Raises
    ------
    NotApplicable
        If an option is given to a solver that takes none.

    Examples
    --------
    >>> import numpy as np, scipy.linalg, dspkit
    >>> class Dense(dspkit.InnerSolver):
    ...     '''LAPACK's dense LU.'''
    ...     name = "dense"
    ...     kinds = ("definite", "quasidefinite", "general")
    ...     def factor(self, matrix):
    ...         self.factors = scipy.linalg.lu_factor(matrix.formed.toarray())
    ...     def solve(self, r):
    ...         return scipy.linalg.lu_solve(self.factors, r)
    >>> system = dspkit.System(A=2 * np.eye(3), B=[[1, 1, 0]], C=[[0, 1, 1]], D=[[4]])
    >>> result = dspkit.solve(system, np.ones(5), "bpt", inner=Dense)
    >>> result.converged, set(result.inner.values())
    (True, {'dense'})
    """

    kinds: ClassVar[Sequence[str]] = ("definite",)  # the kinds of InnerMatrix that it takes
    linear: ClassVar[bool] = True  # False if it iterates to a tolerance

    def __init__(self, option: str | None = None) -> None:
        """`option` is what follows the colon in `--inner NAME:OPTION`."""
        if option is not None:
            raise NotApplicable(f"The inner solver '{self.name}' takes no option ':{option}'.")

    @abstractmethod
    def factor(self, matrix: InnerMatrix) -> None:
        """Prepare to solve with a matrix.

        After `Solver.update` it is called again with the block's next matrix, and may then reuse an
        ordering that still fits.

        Parameters
        ----------
        matrix : dspkit.toolkit.InnerMatrix
            The block M = base + weight · gramᵀ gram. ``matrix.formed`` is that sum as a CSR array.

        Raises
        ------
        dspkit.toolkit.NotDefinite
            If M lacks the definiteness that its `kind` promises. A factorisation with pivoting then
            takes over.
        SetupFailed
            If M is singular.
        """

    @abstractmethod
    def solve(self, r: Vector) -> Vector:
        """Solve M x = r with the matrix that was last factored, exactly or approximately.

        Parameters
        ----------
        r : ndarray
            The right-hand side, which must be left unchanged.

        Returns
        -------
        ndarray
            x, as a new vector.
        """

    def describe(self) -> str:
        """Say how the block is solved, for `Result.inner`. It is called after `factor`.

        Returns
        -------
        str
            A few words. The default is `name`.
        """
        return self.name


@dataclass(frozen=True)
class Cycle:
    """What a `KrylovMethod` gets for one cycle: an attempt at K e = r, starting from e = 0.

    Parameters
    ----------
    system : System
        The system. Its `norm` and `sum` also work on vectors that are spread over processes.
    K : callable
        Returns the product K v. For a `scalable` method, K may be equilibrated, with P and r to
        match.
    P : callable
        Returns P⁻¹v.
    r : ndarray
        The residual to reduce. It must be left unchanged.
    z : ndarray
        P⁻¹r, which is already computed. It must be left unchanged.
    restart : int
        The number of steps after which a method that keeps a basis should return.
    step : callable
        Call ``step(norm, correction)`` after each step, and return if it answers True. `norm` is
        ‖r − K e‖₂, or a recurrence's estimate of it. ``correction()`` must give that step's e, even
        after `run` has returned.
    """

    system: System
    K: Callable[[Vector], Vector]
    P: Callable[[Vector], Vector]  # applies P⁻¹
    r: Vector
    z: Vector
    restart: int
    step: Callable[[float, Callable[[], Vector]], bool]


class Diverged(Exception):
    """Raised by a Krylov method whose iterates grow without bound."""


class KrylovMethod(Configurable, ABC):
    """The base class of an outer iteration, such as GMRES.

    A subclass writes `run`, which reduces one residual. It has no stopping rule: the solver judges
    convergence from the true residual, and starts further cycles as iterative refinement does.
    Pass the class to `solve` as `krylov`, or `register` it and pass its name.

    Attributes
    ----------
    name : str
        The name for ``krylov=`` and for reports. It is required.
    parameters : sequence of Parameter
        Its settings, whose values it finds in the mapping `self.parameter_values`.
    flexible : bool
        True if the preconditioner may vary between steps. This and the next four default to False.
    symmetric : bool
        True if it needs a symmetric K and a symmetric positive definite P.
    scalable : bool
        True if it reaches K only through ``cycle.K``, so that it can be given an equilibrated K.
    distributed : bool
        True if all its sums and norms go through ``cycle.system``, so that it runs under MPI.
    read_only : bool
        True if it changes no array that it is given. It then gets read-only views in place of
        copies. A subclass does not inherit True.

    Examples
    --------
    Richardson's iteration, e ← e + P⁻¹(r − K e):

    >>> import numpy as np, dspkit
    >>> class Richardson(dspkit.KrylovMethod):
    ...     '''The preconditioned Richardson iteration.'''
    ...     name = "richardson"
    ...     def run(self, cycle):
    ...         e = cycle.z
    ...         while True:
    ...             residual = cycle.r - cycle.K(e)
    ...             if cycle.step(np.linalg.norm(residual), e.copy):
    ...                 return
    ...             e = e + cycle.P(residual)
    >>> system = dspkit.System(A=2 * np.eye(3), B=[[1, 1, 0]], C=[[0, 1, 1]], D=[[4]])
    >>> result = dspkit.solve(system, np.ones(5), "bpt", krylov=Richardson)
    >>> result.converged, result.krylov
    (True, 'richardson')
    """

    flexible: ClassVar[bool] = False  # allows a preconditioner that varies between steps
    symmetric: ClassVar[bool] = False  # needs a symmetric K and a positive definite P
    scalable: ClassVar[bool] = False  # it reaches K only by `cycle.K`, which may then be scaled
    distributed: ClassVar[bool] = False  # it reduces vectors only through `cycle.system`

    @abstractmethod
    def run(self, cycle: Cycle) -> None:
        """Iterate on K e = r from e = 0, until ``cycle.step`` answers True.

        Return sooner to restart, or after a breakdown.

        Parameters
        ----------
        cycle : dspkit.toolkit.Cycle
            It holds the functions `K` and `P`, which apply K and P⁻¹, and the vectors `r` and
            `z` = P⁻¹r. After each step, call ``cycle.step(norm, correction)`` with ‖r − K e‖₂ and a
            function that returns that step's e.

        Raises
        ------
        dspkit.toolkit.Diverged
            To give up, because the iterates grow without bound.
        """


class Backend(Component, ABC):
    """The base class of what carries out ``dspkit solve``, as ``--backend`` names it.

    A subclass sets `name`, and writes `solve`. One that runs on several processes also overrides
    `speaks` and `fail`.
    """

    @abstractmethod
    def solve(
        self,
        source: str,
        *,
        rhs: str | None,
        blocks: str | Sequence[int] | None,
        out: str | None,
        callback: Callable[[int, float], object],
        **options: Any,
    ) -> Result:
        """Load a problem, solve it, and write the solution if it has converged.

        Parameters
        ----------
        source : str
            A file or a registered source, as for `dspkit.load`.
        rhs : str or None
            The file of the right-hand side, if the user named one.
        blocks : str or sequence of int or None
            The block sizes (n, m, p), if the user stated them.
        out : str or None
            The file for the solution.
        callback : callable
            Call ``callback(step, residual)`` after each step.
        **options
            The options of `Solver`, and those of `fields`, `mirror` and `pick` that the user gave.

        Returns
        -------
        Result
            The outcome, whether or not it has converged.
        """

    @classmethod
    def speaks(cls) -> bool:
        """Tell whether this process is the one that prints."""
        return True

    @classmethod
    def fail(cls, report: Callable[[], None], status: int) -> None:
        """See that a failure on this process is reported once, and that every process ends."""
        if cls.speaks():
            report()
