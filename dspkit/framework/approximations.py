"""A Schur complement, and the interface of whatever stands in for it.

Everything here keeps to the operations that every System offers, so it runs on any back end.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from ..linalg.arrays import Matrix, Vector
from ..systems.profiles import Profile
from ..systems.system import System
from .interfaces import BlockSolves, Component, Solve
from .inverses import invert

Found = TypeVar("Found")


class Approximation(Component, ABC):
    """Stands in for one Schur complement `S`. Of those that give a reason, the highest rank wins.

    Write `reason`, and a `setup` that sets `self.solve`, most easily by `self.use(matrix)`.
    """

    rank: ClassVar[float] = 100  # above all that are built in
    solve: Solve
    profile: Profile | None = None  # of the sparse matrix that it inverts, if there is one
    partner: Term | None = None  # the term whose field `solve_pair` solves with this one

    def __init__(self, S: Complement) -> None:
        self.S, self.system = S, S.system

    @abstractmethod
    def reason(self) -> str | None:
        """Say why it suits S, or return None if it does not."""

    @abstractmethod
    def setup(self) -> None:
        """Prepare `self.solve`. Raise NotApplicable if a user has asked for the impossible."""

    def solve_pair(self, f: Vector, g: Vector) -> tuple[Vector, Vector]:
        """Solve [X, Bᵀ; B, −G] [y; p] = [f; g], where S = G + the partner, B X⁻¹Bᵀ."""
        raise NotImplementedError(f"{self.name} names a partner, so it needs a `solve_pair`.")

    def use(self, M: Matrix | Profile) -> None:
        """Stand in by this sparse matrix, inverted in the way that suits it."""
        self.profile = M if isinstance(M, Profile) else Profile(self.system, M)
        self.solve = invert(self.S.name, self.profile, self.S.inner, self.S.smooth)

    @property
    def is_mass(self) -> bool:
        """Tell whether a diagonal matrix is near it."""
        return self.profile is not None and self.profile.is_mass

    @property
    def diagonal(self) -> Vector:
        return self.S.diagonal if self.profile is None else self.profile.diagonal


@dataclass(eq=False)
class Term:
    """B X⁻¹Bᵀ, which the elimination of an earlier field leaves. `Bt` is K's own block."""

    B: Matrix
    Bt: Matrix
    X: Approximation

    def __matmul__(self, x: Vector) -> Vector:
        operator = self.X.system.operator
        return operator(self.B) @ self.X.solve(operator(self.Bt) @ x)

    @cached_property
    def squares(self) -> Vector:
        """The diagonal of B diag(X)⁻¹Bᵀ."""
        return self.X.system.row_squares(self.B, 1 / self.X.diagonal)

    @cached_property
    def units(self) -> Vector:
        """A probe that is this large in each unknown weighs them all alike."""
        return np.where(self.squares > 0, self.squares, np.inf) ** -0.5

    @cached_property
    def scale(self) -> float:
        """The term over B diag(X)⁻¹Bᵀ, on a random probe."""
        system = self.X.system
        y = system.operator(self.Bt) @ (self.units * system.random_signs(len(self.units)))
        true, rough = system.sum(y * self.X.solve(y)), system.sum(y * y / self.X.diagonal)
        return abs(true) / rough if true and rough else 1.0

    @cached_property
    def sparse(self) -> Matrix:
        """B diag(X)⁻¹Bᵀ, scaled to the term."""
        system = self.X.system
        return system.product(self.B, system.diagonal_matrix(self.scale / self.X.diagonal), self.Bt)


@dataclass(eq=False)
class Complement:
    """S = own + Σ terms − Σ opposed, with the sign that makes it positive.

    `ahead` holds the coupling to each field that is eliminated later, and that field's own block.
    `smooth` holds the user's smooth fields as columns.
    """

    name: str
    system: System
    inner: BlockSolves
    own: Profile
    terms: Sequence[Term] = ()
    opposed: Sequence[Term] = ()
    ahead: Sequence[tuple[Matrix, Profile]] = ()
    smooth: Vector | None = None
    _kept: dict[Any, Any] = field(default_factory=dict, repr=False)

    @property
    def size(self) -> int:
        return self.own.M.shape[0]

    def __matmul__(self, x: Vector) -> Vector:
        """Each product costs one solve with every earlier field."""
        y = self.own.M @ x + sum(term @ x for term in self.terms)
        return y - sum(term @ x for term in self.opposed)

    @cached_property
    def diagonal(self) -> Vector:
        """About S's diagonal, and positive."""
        d = np.abs(self.own.true_diagonal) + sum(term.scale * term.squares for term in self.terms)
        return np.where(d > 0, d, self.system.sum(d) / self.size or 1.0)

    def probe(self, seed: int = 0) -> Vector:
        """Return a random vector that weighs all unknowns alike."""
        return self.system.random_signs(len(self.diagonal), seed) / np.sqrt(self.diagonal)

    def energy(self, x: Vector) -> float:
        return self.system.sum(x * (self @ x))

    def kept(self, measure: Callable[[Complement], Found]) -> Found:
        """Return measure(S), found once for all the approximations that ask."""
        if measure not in self._kept:
            self._kept[measure] = measure(self)
        return self._kept[measure]
