"""Tell a null vector of K from a vector that K only nearly annihilates, and say where it lives."""

from __future__ import annotations

import numpy as np

from ..linalg.arrays import Vector
from .system import System

# K v is rounding if it is this small beside |K||v|. Sixteen digits in a file leave up to 5e-16.
NULL = 1e-14
# A field with a smaller share of v than this, in natural units, holds only a trace of it.
TRACE = 1e-5
# Rows of B that differ by δ give a v with K v ≈ δ², but only with a trace of δ in the first field.
# They count as dependent if δ is below this, as ten digits in a file leave it.
DEPENDENT = 1e-10
FIELDS = (
    "the first field, x₁ (the unknowns of A)",
    "the second field, x₂ (the multipliers of B)",
    "the third field, x₃ (the unknowns of D)",
)


def is_annihilated(system: System, v: Vector) -> bool:
    return _gap(system, v) <= NULL


def home_of_null_vector(system: System, v: Vector) -> str | None:
    """Name the fields in which v is a null vector. Return None if it is none."""
    natural = v / system.scales()[1]
    least = TRACE * system.norm(natural)
    homes = {
        name: rows for name, rows in _fields(system).items() if system.norm(natural * rows) > least
    }
    if not homes or not is_annihilated(system, v):
        return None
    return (
        " and ".join(homes)
        if _gap(system, v * np.any(list(homes.values()), axis=0)) <= DEPENDENT
        else None
    )


def _gap(system: System, v: Vector) -> float:
    """Return ‖K v‖ over ‖|K||v|‖, or over ‖v‖ if that is larger, all in natural units."""
    rows, columns = system.scales()
    size = max(system.norm(rows * system.magnitudes(v)), system.norm(v / columns))
    return system.norm(rows * system.multiply(v)) / size if size else np.inf


def _fields(system: System) -> dict[str, Vector]:
    """Mark each field. Where the blocks do not tell the multipliers, the diagonal does."""
    layout = system.layout
    if layout.ambiguity or system.n == system.size:
        signs = np.sign(system.K.diagonal())
        signs = signs if layout.signs is None else signs * layout.unknowns_in(layout.signs)
        multipliers = signs != (-1 if system.sum(signs) < 0 else 1)
        count = system.sum(multipliers)
        which = f"the {count:.0f} unknowns whose diagonal is zero or of the rarer sign"
        return {"the first field, x₁": ~multipliers, f"the second field, x₂ ({which})": multipliers}
    sizes = [len(part) for part in system.split(system.scales()[1])]
    return {name: np.repeat(np.arange(3) == field, sizes) for field, name in enumerate(FIELDS)}
