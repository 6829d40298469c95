"""A derivative, a stiffness matrix's inverse and a derivative make a mass matrix.

    B X⁻¹Bᵀ ≈ a diag(W) + b W,      W = |B| diag(X)⁻¹|B|ᵀ

Unlike a true mass matrix, diag(W) knows of the walls and of the viscosity. W adds the overlap of
neighbouring basis functions. One rough and one smooth probe give a and b.
"""

from __future__ import annotations

import numpy as np

from dspkit.toolkit import Approximation, Complement, Matrix, Profile, Term

from .sparse import eliminated, in_doubt, stiff_terms, total, would_be_dense

SMOOTHINGS = 3
# The smooth probe may weigh at most this much more than the rough one, as in a mass matrix.
WIDEST = 4.0
# Less overlap than this repays no polynomial.
NARROWEST = 1.3


class Mass(Approximation):
    """A fitted mass matrix, after a stiffness-like block."""

    name = "mass"
    rank = 30

    def reason(self) -> str | None:
        stiff = stiff_terms(self.S)
        return f"{eliminated(stiff)} is stiffness-like" if stiff else None

    def enters_trial(self) -> bool:
        return in_doubt(self.S)

    def setup(self) -> None:
        self.use(self.S.kept(fitted_mass))


def fitted_mass(S: Complement) -> Profile:
    stiff = stiff_terms(S)
    parts = [_fit(term) if term in stiff or not stiff else term.sparse for term in S.terms]
    untouched = S.diagonal * ~S.reached
    return Profile(S.system, total(S, [*parts, S.system.diagonal_matrix(untouched)]))


def _fit(term: Term) -> Matrix:
    system, d = term.X.system, term.squares
    alone = system.diagonal_matrix(term.scale * d)
    if would_be_dense(system, term.Bt):
        return alone
    B, Bt = (system.entrywise(M, np.abs) for M in (term.B, term.Bt))
    W = system.product(B, system.diagonal_matrix(1 / term.X.diagonal), Bt)
    x = term.units * system.random_signs(len(d), 1)
    for _ in range(SMOOTHINGS):
        x = term.units**2 * (W @ x)
    size = system.sum(x * d * x) or 1.0
    gain, overlap = system.sum(x * (term @ x)) / size / term.scale, system.sum(x * (W @ x)) / size
    if gain < NARROWEST or overlap < NARROWEST:
        return alone
    # On the rough probe a + b = 1, and on the smooth one a + b · overlap = gain.
    b = min((gain - 1) / (overlap - 1), (WIDEST - 1) / (WIDEST + overlap - 1))
    return (1 - b) * alone + (b * term.scale) * W
