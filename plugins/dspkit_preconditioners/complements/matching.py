"""A mass matrix G beside a square stiffness coupling F, as in optimal control.

With another mass matrix E, the Schur complement of [E, Fᵀ; F, −G] is

    S = G + F E⁻¹Fᵀ ≈ H E⁻¹Hᵀ,      H = F + √Γ E √Γ,      Γ = √(diag G / diag E)

If G is a multiple of E, and F + Fᵀ is positive semidefinite, the eigenvalues of (H E⁻¹Hᵀ)⁻¹S lie
in [½, 1] whatever that multiple is. J. W. Pearson and A. J. Wathen, Numer. Linear Algebra Appl. 19
(2012).

Two successive multigrid cycles amplify each other's errors. So `schur` solves both fields at once,
by the preconditioner for square blocks (PRESB). It has the same eigenvalues if Γ is a scalar and F
is symmetric:

    [E   Fᵀ + 2EΓ]  [y]   [f]        H w = Γf + g,      Hᵀp = f − E w,      y = w − Γp
    [F   −G      ]  [p] = [g]

Γ varies if a state is observed in part, or a control acts on a boundary. The block −G then has
the further term FΓ − ΓFᵀ, which is of lower order than S. Neither form solves with E, so E may be
ill-conditioned, as in a hierarchical basis, or singular, as it is if the control has fewer unknowns
than the state.

In Cahn and Hilliard's equation the (2, 1) block is F plus a mass matrix, and the (1, 2) block is
σFᵀ for some number σ. Then S ≈ σ H E⁻¹Hᵀ, with G/σ in place of G. PRESB converges poorly with that
mass matrix, so it is not used.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from dspkit import NotApplicable, System
from dspkit.toolkit import Approximation, Matrix, Profile, Solve, Term, Vector, invert

MIDDLE = 0.75  # of the eigenvalues
SYMMETRIC = 1e-4
# A first derivative has more skew than this, and a mild convection less.
MOST_SKEW = 0.3


class Matching(Approximation):
    """Two stiffness solves around a mass matrix."""

    name = "matching"
    rank = 60

    def reason(self) -> str | None:
        if self._found is None or not all(_is_of_order_zero(term.X) for term in self.S.terms):
            return None
        earlier = self._found[0].X.S.name
        return f"{earlier} is like a mass matrix, under a square stiffness-like coupling"

    def setup(self) -> None:
        S, system = self.S, self.system
        if self._found is None:
            raise NotApplicable(
                f"{self.name} needs a square stiffness-like coupling into {S.name}."
            )
        term, pairs, F, sigma = self._found
        assert term.X.profile is not None
        # Where no control acts, the earlier complement is zero, and only its inverse was filled in.
        acting = system.product(system.diagonal_matrix(1.0 * term.X.S.reached), pairs)
        E = system.product(acting.T, term.X.profile.M, acting)
        others = [other for other in S.terms if other is not term]
        g = np.abs(S.own.true_diagonal) + sum(other.scale * other.squares for other in others)
        e = sigma * E.diagonal()
        self._gamma = np.sqrt(g / np.where(e > 0, e, np.inf))
        root = system.diagonal_matrix(np.sqrt(self._gamma))
        H = Profile(system, F.M + system.product(root, E, root))
        self._E, self._pairs_of = system.operator(E), system.operator(pairs)
        self.partner = None if system.layout.unsymmetric else term
        self._solve_H = self._solve_Ht = invert(S.name, H, S.inner)
        first = last = _refined(self._solve_H, H)
        if F.skew > SYMMETRIC:
            Ht = Profile(system, system.operator(H.M).T.matrix)
            self._solve_Ht = invert(f"{S.name}, transposed", Ht, S.inner)
            last = _refined(self._solve_Ht, Ht)
        between = system.operator(system.product(pairs.T, term.X.profile.M, pairs))
        self.solve = lambda r: last(between @ first(r)) / (MIDDLE * sigma)

    def solve_pair(self, f: Vector, g: Vector) -> tuple[Vector, Vector]:
        f = self._pairs_of.T @ f
        w = self._solve_H(self._gamma * f + g)
        p = self._solve_Ht(self._E.residual(f, w))
        return self._pairs_of @ (w - self._gamma * p), p

    @cached_property
    def _found(self) -> tuple[Term, Matrix, Profile, float] | None:
        """The term, the pairing of the two fields' unknowns, F in the paired order, and σ."""
        system = self.system
        for term in self.S.terms:
            if term.B.shape[0] != term.B.shape[1] or term.X.profile is None:
                continue
            coupling, sigma = _coupling(term, system)
            if (pairs := _pairs(system, coupling)) is None:
                continue
            F = Profile(system, system.product(coupling, pairs))
            if F.is_solid and F.is_elliptic and not F.is_mass and F.skew < MOST_SKEW:
                return term, pairs, F, sigma
        return None


def _is_of_order_zero(X: Approximation) -> bool:
    """Tell whether X is like a mass matrix, which may be ill-conditioned or singular."""
    return X.is_mass or (X.profile is not None and not X.profile.annihilates_constant)


def _pairs(system: System, F: Matrix) -> Matrix | None:
    """Return the signed permutation that puts each row's largest entry on the diagonal.

    If there is none, or the system is distributed, keep the order and make the diagonal positive.
    No search is needed if the diagonal holds over half of each row's squares. Return None if the
    two fields are spread over the processes in different ways.
    """
    if system.distributed and system.sum(np.subtract(*F.local_shape) != np.zeros(1)):  # type: ignore[attr-defined]
        return None
    diagonal = F.diagonal()
    dominant = system.distributed or (2 * diagonal**2 > system.row_squares(F)).all()
    pairs = None if dominant else _by_largest_entries(F)
    return system.diagonal_matrix(np.sign(diagonal)) if pairs is None else pairs


def _by_largest_entries(F: Matrix) -> Matrix | None:
    """Return None if two rows have their largest entries in one column."""
    entries, size = F.tocoo(), F.shape[0]
    sizes = np.abs(entries.data)
    by_row, by_column = np.zeros(size), np.zeros(size)
    np.maximum.at(by_column, entries.col, sizes)
    sizes /= np.sqrt(by_column)[entries.col]
    np.maximum.at(by_row, entries.row, sizes)
    top = sizes == by_row[entries.row]
    rows, columns = entries.row[top], entries.col[top]
    if any((np.bincount(ends, minlength=size) != 1).any() for ends in (rows, columns)):
        return None
    return sp.csr_array((np.sign(entries.data[top]), (columns, rows)), F.shape)


def _coupling(term: Term, system: System) -> tuple[Matrix, float]:
    """Return F and σ. Of the two blocks, F comes from the one that is nearer a pure diffusion."""
    if not system.layout.unsymmetric or term.X.profile is None:
        return term.B, 1.0
    E, ones = term.X.profile, np.ones(len(term.X.diagonal))
    on_diagonal = E.diagonal / (E.M @ ones)  # the share of a mass matrix's row

    def diffusion(F: Matrix) -> float:
        return system.sum(F.diagonal() - on_diagonal * (F @ ones))

    below, above = diffusion(term.B), diffusion(term.Bt)
    if not below * above > 0:
        return term.B, 1.0
    other = below / above * system.operator(term.Bt).T.matrix
    return min(term.B, other, key=lambda F: system.norm(np.asarray(F @ ones))), above / below


def _refined(solve: Solve, H: Profile) -> Solve:
    M = H.system.operator(H.M)

    def twice(r: Vector) -> Vector:
        x = solve(r)
        return x + solve(M.residual(r, x))

    return twice
