"""What a back end implements."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from ..result import Result
from .component import Component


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
