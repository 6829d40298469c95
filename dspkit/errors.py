"""The errors that dspkit raises. Each message says what is wrong, where, and what to do."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .result import Result


class DspkitError(Exception):
    """The base of every error that dspkit raises on purpose.

    Its message says what is wrong, where, and what to do. Catch it to handle `InputError`,
    `SetupFailed` and `NotConverged` alike.

    Examples
    --------
    >>> import dspkit
    >>> try:
    ...     dspkit.load("missing.mtx")
    ... except dspkit.DspkitError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(DspkitError, ValueError):
    """A file, an array, a name or an option is not usable as given.

    It is also a ValueError. A command that meets it ends with the exit status 2.

    Examples
    --------
    >>> import numpy as np, dspkit
    >>> try:
    ...     dspkit.System(A=np.eye(3), B=[[1, 1]])  # B needs three columns
    ... except dspkit.InputError as error:
    ...     print(isinstance(error, ValueError))
    True
    """


class NotApplicable(InputError):
    """The method that was asked for does not apply to this system, or with the other methods.

    The data may well be sound, so another method can succeed. `inspect` says which preconditioners
    apply to a system. A plugin raises this error to decline a system.

    Examples
    --------
    MINRES needs a symmetric positive definite preconditioner, which "bpt" is not.

    >>> import dspkit
    >>> problem = dspkit.load("lc:size=35")
    >>> try:
    ...     dspkit.solve(problem.system, problem.rhs, "bpt", krylov="minres")
    ... except dspkit.NotApplicable:
    ...     print("refused")
    refused
    """


class SetupFailed(DspkitError):
    """A preconditioner could not be set up, usually because a block could not be factored.

    The block may be singular, or its factors may not fit into memory. The message says which.

    Examples
    --------
    The two constraints are the same, so the Schur complement B A⁻¹Bᵀ is singular.

    >>> import numpy as np, dspkit
    >>> system = dspkit.System(A=np.eye(3), B=[[1, 0, 0], [1, 0, 0]])
    >>> try:
    ...     dspkit.Solver(system, "schur-t", params={"schur": "exact"})
    ... except dspkit.SetupFailed:
    ...     print("no factorisation")
    no factorisation
    """


class NotDefinite(SetupFailed):
    """An inner solver that needs a positive definite block met another kind."""


class TooLarge(SetupFailed):
    """A factorisation would not fit into memory."""


class NotConverged(DspkitError):
    """The solve ended without meeting its stopping rule.

    With ``check=False``, `solve` returns the result in place of raising this error.

    Parameters
    ----------
    result : Result
        The outcome, which is kept as the attribute `result`. Its `x` is the best iterate, and its
        `reason` says why the solve ended. Its `message` becomes the error's.

    Examples
    --------
    >>> import dspkit
    >>> problem = dspkit.load("lc:size=35")
    >>> try:
    ...     dspkit.solve(problem.system, problem.rhs, "tpbt", maxiter=1)
    ... except dspkit.NotConverged as error:
    ...     print(error.result.converged, error.result.x.shape)
    False (35,)
    """

    def __init__(self, result: Result) -> None:
        super().__init__(result.message)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.result,)


class DspkitWarning(UserWarning):
    """The category of dspkit's warnings.

    One is given if a file had to be interpreted, if a plugin failed to load, or if a solution meets
    its stopping rule and is doubtful all the same.

    Examples
    --------
    >>> import warnings, scipy.io, scipy.sparse, dspkit
    >>> scipy.io.mmwrite("lower.mtx", scipy.sparse.coo_matrix([[2.0, 0.0], [1.0, 2.0]]))
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", dspkit.DspkitWarning)
    ...     K = dspkit.read_matrix("lower.mtx", mirror=True)
    >>> print(caught[-1].message)
    lower.mtx held only ..., and was mirrored.
    """


class LikelyMistake(DspkitWarning, InputError):
    """Input that has a meaning, but hardly the one meant. The library warns; commands refuse."""


def unknown_name(kind: str, name: str, known: Iterable[str], advice: str = "") -> InputError:
    """Make the error for a name that is not known, with the nearest one that is.

    Parameters
    ----------
    kind : str
        What the name should stand for, such as "preconditioner".
    name : str
        The name as it was given.
    known : iterable of str
        The valid names.
    advice : str, optional
        The message's last sentence. By default it lists the valid names.

    Returns
    -------
    InputError
        The error, for the caller to raise.
    """
    names = sorted(known)
    close = difflib.get_close_matches(name.lower(), names, n=4, cutoff=0.6)
    close.sort(key=lambda candidate: sorted(candidate) != sorted(name.lower()))
    suggestion = f" Did you mean '{close[0]}'?" if close else ""
    advice = advice or (f"Known: {', '.join(names)}." if names else "There are none.")
    return InputError(f"Unknown {kind} '{name}'.{suggestion} {advice}")
