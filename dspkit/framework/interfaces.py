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
    """Anything registered by name. The first line of its docstring describes it."""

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


class BlockSolves(Protocol):
    """What a method sees of `InnerSolvers`: it is `self.inner` in a preconditioner."""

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
    """A system with its right-hand side and, if known, its solution, in the caller's order."""

    system: System
    rhs: Vector
    solution: Vector | None = None
    notes: list[str] = field(default_factory=list)

    ONES: ClassVar[str] = "The right-hand side is K times ones."

    @classmethod
    def with_ones(cls, system: System, notes: Sequence[str] = ()) -> Problem:
        """Return the problem whose solution is all ones."""
        ones = np.ones(system.size)
        return cls(system, system @ ones, ones, [*notes, cls.ONES])


@dataclass
class Share:
    """One process's rows of a problem: CSR blocks whose columns are numbered globally.

    Ranks own consecutive rows of each block. Give the local `solution` or the local `rhs`.
    """

    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    solution: Vector | None = None
    rhs: Vector | None = None
    notes: list[str] = field(default_factory=list)


class Source(Component, ABC):
    """Makes a problem from the options in `name:key=value,…`."""

    @abstractmethod
    def load(self, *args: Any, **options: Any) -> Problem:
        """Build the problem. Options arrive as keywords."""

    def load_share(self, rank: int, ranks: int, options: Mapping[str, Any]) -> Share | None:
        """Build only one process's rows, or return None to have one rank load them all."""
        return None


class Preconditioner(Component, ABC):
    """An approximation P of K. Write `setup` and `apply`; both work in block order."""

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
        """Return `parameters`, and any numbered ones among the `keys` that the user has set."""
        return cls.parameters

    @staticmethod
    def obstacle(system: System) -> str | None:
        """Say why the method does not apply to this system, if it does not."""
        return None

    @abstractmethod
    def setup(self, *args: Any, **params: Any) -> None:
        """Prepare the solves, through `self.inner`. Parameters arrive as keywords."""

    @abstractmethod
    def apply(self, r: Vector) -> Vector:
        """Return P⁻¹r as a new vector, leaving r unchanged."""

    def matrix(self) -> Sparse | Vector | None:
        """Return P itself, for checks on small systems. It may be dense."""
        return None

    def approximations(self) -> dict[str, dict[str, Any]]:
        """Return what stands in for each field's block, and why, for the result."""
        return {}

    def theory(self, values: Vector, vectors: Vector) -> dict[str, Any]:
        """Return named figures for `dspkit spectrum`, given eigenpairs of P⁻¹K."""
        return {}


@dataclass(frozen=True)
class Choice:
    """One method in a plan, the reason for it, and how many steps it gets before the next.

    With a `review`, it gives way as soon as its rate shows that it would need more than that. But
    first `review()` is asked, once, for a better figure.
    """

    preconditioner: str
    reason: str
    patience: int | None = None
    review: Callable[[], float] | None = None


class Strategy(Component, ABC):
    """Registered and named like a preconditioner, it chooses among the others."""

    @abstractmethod
    def plan(
        self, system: System, krylov: type[KrylovMethod], inner: BlockSolves
    ) -> Sequence[Choice]:
        """Return the methods to try, the fastest first and the sturdiest last."""


class Estimator(Component, ABC):
    """Supplies the parameters of the preconditioners named in `methods` (all, if empty)."""

    methods: ClassVar[Sequence[str]] = ()

    def __init__(self, method: type[Preconditioner], inner: Any, fixed: Collection[str]) -> None:
        """`inner` is the choice of inner solver. `fixed` names the parameters that the user set."""
        self.method, self.inner, self.fixed = method, inner, fixed

    @abstractmethod
    def estimate(self, system: System, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return parameter values. `given` holds the user's and the defaults; the user's win."""


class InnerSolver(Configurable, ABC):
    """Solves with one block of a preconditioner."""

    kinds: ClassVar[Sequence[str]] = ("definite",)  # the kinds of InnerMatrix that it takes
    linear: ClassVar[bool] = True  # False if it iterates to a tolerance

    def __init__(self, option: str | None = None) -> None:
        """`option` is what follows the colon in `--inner NAME:OPTION`."""
        if option is not None:
            raise NotApplicable(f"The inner solver '{self.name}' takes no option ':{option}'.")

    @abstractmethod
    def factor(self, matrix: InnerMatrix) -> None:
        """Prepare to solve. A later call with a similar matrix may reuse orderings.

        Raise NotDefinite to ask for a fall-back, and SetupFailed if the matrix is singular.
        """

    @abstractmethod
    def solve(self, r: Vector) -> Vector:
        """Return the solution as a new vector."""

    def describe(self) -> str:
        return self.name


@dataclass(frozen=True)
class Cycle:
    """One attempt at K e = r from e = 0. `z` is P⁻¹r, already computed. Change neither.

    After each step call `step(‖r − K e‖, correction)`, and return if it answers True. The norm
    may be a recurrence's estimate. `correction()` must give that step's e, also after returning.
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
    """Reduces a residual. The core judges convergence and starts further cycles."""

    flexible: ClassVar[bool] = False  # allows a preconditioner that varies between steps
    symmetric: ClassVar[bool] = False  # needs a symmetric K and a positive definite P
    scalable: ClassVar[bool] = False  # it reaches K only by `cycle.K`, which may then be scaled
    distributed: ClassVar[bool] = False  # it reduces vectors only through `cycle.system`

    @abstractmethod
    def run(self, cycle: Cycle) -> None:
        """Take steps until told to stop. Return sooner to restart or after a breakdown."""


class Backend(Component, ABC):
    """Carries out `dspkit solve`."""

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
        """Load, solve with these `Solver` options, and write a converged solution to `out`."""

    @classmethod
    def speaks(cls) -> bool:
        """Tell whether this process is the one that prints."""
        return True

    @classmethod
    def fail(cls, report: Callable[[], None], status: int) -> None:
        """See that a failure on this process is reported once, and that every process ends."""
        if cls.speaks():
            report()
