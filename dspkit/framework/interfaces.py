"""Problems and their sources. The module keeps its name, because pickles of a `Problem` hold it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..linalg.arrays import Matrix, Vector
from ..systems.system import System
from .component import Component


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
