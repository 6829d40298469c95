"""The description of a cell. `docs/liquid-crystals.md` explains each key."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from dspkit import InputError
from dspkit.toolkit import checked, non_negative, one_of, positive, real, unknown_name, whole

VACUUM_PERMITTIVITY = 8.8541878188e-12  # F/m
DEFAULT_CELLS = {1: 4096, 2: 64, 3: 16}


def dimension(value: Any) -> int:
    if real(value) not in (1, 2, 3):
        raise ValueError("1, 2 or 3")
    return int(real(value))


def interval(value: Any) -> tuple[float, float]:
    if not (
        isinstance(value, list | tuple) and len(value) == 2 and real(value[0]) < real(value[1])
    ):
        raise ValueError("[from, to], in rising order")
    return float(value[0]), float(value[1])


def elevation(value: Any) -> float:
    if abs(real(value)) > 180:
        raise ValueError("between −180 and 180")
    return float(value)


def counts(value: Any) -> int | tuple[int, ...]:
    return tuple(map(whole(2), value)) if isinstance(value, list | tuple) else whole(2)(value)


@dataclass(frozen=True, kw_only=True)
class Electrode:
    """A patch of a plate at (potential + cosine · cos(πx/width) cos(πy/depth)) · voltage.

    Without `x` or `y` it spans the plate that way.
    """

    plate: str
    potential: float
    cosine: float = 0.0
    x: tuple[float, float] | None = None
    y: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        _convert(self, {"plate": one_of("bottom", "top"), "x": interval, "y": interval})


@dataclass(frozen=True, kw_only=True)
class Cell:
    """A layer of liquid crystal between anchoring plates at z = 0 and z = thickness."""

    units: str = "dimensionless"
    voltage: float = 0.0
    K1: float = 1.0
    K2: float = 1.0
    K3: float = 1.0
    saddle_splay: float | None = None
    q0: float = 0.0
    eps_perp: float = 1.0
    eps_a: float = 0.0
    eps0: float | None = None
    dim: int = 1
    cells: int | tuple[int, ...] | None = None
    thickness: float = 1.0
    width: float | None = None
    depth: float | None = None
    sides: str = "free"
    azimuth_degrees: float = 0.0
    twist_degrees: float = 0.0
    pretilt_degrees: float = 0.0
    top_pretilt_degrees: float | None = None
    electrodes: Sequence[Electrode] = ()  # none given: the bottom plate at 0, the top at `voltage`

    def __post_init__(self) -> None:
        sizes = "K1", "K2", "K3", "eps_perp", "eps0", "thickness", "width", "depth"
        rules: dict[str, Callable[[Any], Any]] = {
            **dict.fromkeys(sizes, positive),
            **dict.fromkeys(("pretilt_degrees", "top_pretilt_degrees"), elevation),
            "units": one_of("si", "dimensionless"),
            "sides": one_of("free", "periodic"),
            "saddle_splay": non_negative,
            "dim": dimension,
            "cells": counts,
            "electrodes": _electrodes,
        }
        _convert(self, rules)
        if self.eps_perp + self.eps_a <= 0:
            raise InputError("eps_a must be above −eps_perp, so that ε∥ is positive.")
        if (self.saddle_splay or 0) > 2 * min(self.K1, self.K2):
            raise InputError("saddle_splay must be at most 2 min(K1, K2), or there is no minimum.")
        if self.units == "si":
            self._check_si()
        if len(self.counts) != self.dim:
            raise InputError(f"cells must be one number, or {self.dim} for dim = {self.dim}.")
        for number, electrode in enumerate(self.electrodes, 1):
            self._check_electrode(f"electrode {number}", electrode)

    @property
    def counts(self) -> tuple[int, ...]:
        """The intervals along each axis of the mesh: z, or x and z, or x, y and z."""
        cells = self.cells or DEFAULT_CELLS[self.dim]
        return cells if isinstance(cells, tuple) else (cells,) * self.dim

    @property
    def lengths(self) -> tuple[float, ...]:
        across = self.width or self.thickness, self.depth or self.thickness
        return (*across[: self.dim - 1], self.thickness)

    @property
    def permittivity(self) -> float:
        """ε₀"""
        return VACUUM_PERMITTIVITY if self.units == "si" else self.eps0 or 1.0

    def _check_si(self) -> None:
        """Catch a value that was left out, or given in pN or µm."""
        if self.eps0 is not None:
            raise InputError("eps0 is fixed in SI units. Leave it out.")
        for key in "K1", "K2", "K3":
            if getattr(self, key) > 1e-6:
                raise InputError(f"{key} must be given in newtons, near 1e-11, in SI units.")
        for key in "thickness", "width", "depth":
            if (getattr(self, key) or 0) > 0.1:
                raise InputError(f"{key} must be given in metres, near 5e-6, in SI units.")

    def _check_electrode(self, name: str, electrode: Electrode) -> None:
        if electrode.cosine and (self.dim == 1 or self.sides == "periodic"):
            raise InputError(f"{name}: cosine needs dim = 2 or 3, and free sides.")
        for axis, key in enumerate("xy"):
            if (span := getattr(electrode, key)) is None:
                continue
            if axis >= self.dim - 1:
                raise InputError(f"{name}: {key} needs dim = {axis + 2} or more.")
            if span[0] < 0 or span[1] > self.lengths[axis] * (1 + 1e-9):
                raise InputError(f"{name}: {key} must lie between 0 and {self.lengths[axis]:g}.")


def from_table(kind: Any, table: Any) -> Any:
    """Build a Cell or an Electrode from a mapping, refusing unknown keys."""
    if not isinstance(table, Mapping):
        raise InputError(f"a table of keys is expected, not {table!r}.")
    known = [field.name for field in fields(kind)]
    for key in table:
        if key not in known:
            raise unknown_name("key", key, known)
    if kind is Electrode and (missing := {"plate", "potential"} - table.keys()):
        raise InputError(f"{min(missing)} is missing.")
    return kind(**table)


def _electrodes(given: Any) -> tuple[Electrode, ...]:
    if not isinstance(given, list | tuple):
        raise ValueError("a list, written [[electrodes]] in a file")
    uniform = [Electrode(plate="bottom", potential=0), Electrode(plate="top", potential=1)]
    electrodes = []
    for number, item in enumerate(given or uniform, 1):
        try:
            electrodes.append(item if isinstance(item, Electrode) else from_table(Electrode, item))
        except InputError as error:
            raise InputError(f"electrode {number}: {error}") from None
    return tuple(electrodes)


def _convert(record: Any, rules: Mapping[str, Callable[[Any], Any]]) -> None:
    for field in fields(record):
        value = getattr(record, field.name)
        if value is not None or field.default is not None:
            converted = checked(field.name, value, rules.get(field.name, real))
            object.__setattr__(record, field.name, converted)
