"""The description of a cell. `docs/liquid-crystals.md` explains each key."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from typing import Any

from dspkit import InputError
from dspkit.toolkit import non_negative, one_of, positive, unknown_name, whole

from .materials import MATERIALS
from .values import (
    UnsetNumber,
    UnsetWord,
    convert_fields,
    counts,
    dimension,
    elevation,
    exponent,
    interval,
    material_name,
    strength,
    three_components,
)

VACUUM_PERMITTIVITY = 8.8541878188e-12  # F/m
VACUUM_PERMEABILITY = 1.25663706127e-6  # H/m
GREEN = 550e-9  # m
PLATES = "bottom", "top"
ZERO, ONE, DIMENSIONLESS = UnsetNumber(0.0), UnsetNumber(1.0), UnsetWord("dimensionless")
# In SI units, the largest plausible value and the unit, to catch a pN or a µm.
SI_LIMITS = {
    ("K1", "K2", "K3"): (1e-6, "newtons, near 1e-11"),
    ("thickness", "width", "depth"): (0.1, "metres, near 5e-6"),
    ("wavelength",): (0.1, "metres, near 5.5e-7"),
    ("e1", "e3"): (1e-6, "coulombs per metre, near 1e-11"),
    ("chi_a",): (0.01, "SI's own measure, near 1e-6"),
}
DEFAULT_CELLS = {1: 4096, 2: 64, 3: 16}


@dataclass(frozen=True, kw_only=True)
class Electrode:
    """A patch of a plate at (potential + cosine · cos(πx/width) cos(πy/depth)) · voltage.

    Without `x` or `y` it spans the plate that way. It lies `behind` that many of the plate's
    layers, by default all.
    """

    plate: str
    potential: float
    cosine: float = 0.0
    x: tuple[float, float] | None = None
    y: tuple[float, float] | None = None
    behind: int | None = None

    def __post_init__(self) -> None:
        rules = {"plate": one_of(*PLATES), "x": interval, "y": interval, "behind": whole(0)}
        convert_fields(self, rules)


@dataclass(frozen=True, kw_only=True)
class Layer:
    """A dielectric on one plate. Layers are listed from the liquid crystal outwards."""

    plate: str
    thickness: float
    eps: float

    def __post_init__(self) -> None:
        convert_fields(self, {"plate": one_of(*PLATES), "thickness": positive, "eps": positive})


@dataclass(frozen=True, kw_only=True)
class Cell:
    """A layer of liquid crystal between anchoring plates at z = 0 and z = thickness."""

    units: str = DIMENSIONLESS
    voltage: float = 0.0
    K1: float = ONE
    K2: float = ONE
    K3: float = ONE
    saddle_splay: float | None = None
    q0: float = 0.0
    eps_perp: float = ONE
    eps_a: float = ZERO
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
    material: str | None = None
    layers: Sequence[Layer] = ()
    grading: float = 1.0
    anchoring: float | None = None
    top_anchoring: float | None = None
    azimuthal_anchoring: float | None = None
    magnetic_field: Sequence[float] | None = None
    chi_a: float | None = None
    e1: float = 0.0
    e3: float = 0.0
    gamma1: float | None = None
    n_o: float | None = None
    n_e: float | None = None
    wavelength: float | None = None
    polariser_degrees: float | None = None
    analyser_degrees: float | None = None

    def __post_init__(self) -> None:
        if self.material is not None:
            self._take_from_material()
        sizes = "K1", "K2", "K3", "eps_perp", "eps0", "thickness", "width", "depth"
        rules: dict[str, Callable[[Any], Any]] = {
            **dict.fromkeys((*sizes, "gamma1", "n_o", "n_e", "wavelength"), positive),
            **dict.fromkeys(("anchoring", "top_anchoring", "azimuthal_anchoring"), strength),
            **dict.fromkeys(("pretilt_degrees", "top_pretilt_degrees"), elevation),
            "units": one_of("si", "dimensionless"),
            "sides": one_of("free", "periodic"),
            "saddle_splay": non_negative,
            "dim": dimension,
            "cells": counts,
            "electrodes": lambda given: _records(Electrode, given) or _uniform_electrodes(),
            "layers": lambda given: _records(Layer, given),
            "material": material_name,
            "grading": exponent,
            "magnetic_field": three_components,
        }
        convert_fields(self, rules)
        if self.eps_perp + self.eps_a <= 0:
            raise InputError("eps_a must be above −eps_perp, so that ε∥ is positive.")
        if (self.saddle_splay or 0) > 2 * min(self.K1, self.K2):
            raise InputError("saddle_splay must be at most 2 min(K1, K2), or there is no minimum.")
        if self.units == "si":
            self._check_si()
        self._check_companions()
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

    @property
    def permeability(self) -> float:
        """μ₀"""
        return VACUUM_PERMEABILITY if self.units == "si" else 1.0

    @property
    def has_patches(self) -> bool:
        return any(electrode.x or electrode.y for electrode in self.electrodes)

    def layers_on(self, plate: str) -> list[Layer]:
        return [layer for layer in self.layers if layer.plate == plate]

    def easy_axis(self, plate: str) -> tuple[float, float]:
        """The tilt and the azimuth that a plate prefers, in degrees."""
        if plate == "bottom":
            return self.pretilt_degrees, self.azimuth_degrees
        tilt = (
            self.pretilt_degrees if self.top_pretilt_degrees is None else self.top_pretilt_degrees
        )
        return tilt, self.azimuth_degrees + self.twist_degrees

    def _take_from_material(self) -> None:
        name = material_name(self.material)
        for key, value in {**MATERIALS[name], "units": "si"}.items():
            if isinstance(getattr(self, key), UnsetNumber | UnsetWord | None):
                object.__setattr__(self, key, value)
        if str(self.units).lower() == "dimensionless":
            raise InputError(f"{name}'s constants are in SI units. Leave units out.")

    def _check_si(self) -> None:
        """Catch a value that was left out, or given in pN or µm."""
        if self.eps0 is not None:
            raise InputError("eps0 is fixed in SI units. Leave it out.")
        for keys, (largest, unit) in SI_LIMITS.items():
            values = {key: getattr(self, key) or 0 for key in keys}
            if "thickness" in keys:
                values |= {
                    f"layer {k}: thickness": x.thickness for k, x in enumerate(self.layers, 1)
                }
            for key, value in values.items():
                if abs(value) > largest:
                    raise InputError(f"{key} must be given in {unit}, in SI units.")

    def _check_companions(self) -> None:
        needs = [("n_o", "n_e"), ("n_e", "n_o"), ("magnetic_field", "chi_a")]
        needs += [(key, "n_o") for key in ("wavelength", "polariser_degrees", "analyser_degrees")]
        needs += [("n_o", "wavelength")] * (self.units != "si")
        for key, other in needs:
            if getattr(self, key) is not None and getattr(self, other) is None:
                raise InputError(f"{key} needs {other}.")

    def _check_electrode(self, name: str, electrode: Electrode) -> None:
        if (electrode.behind or 0) > (count := len(self.layers_on(electrode.plate))):
            raise InputError(
                f"{name}: behind is {electrode.behind}, but its plate has {count} layer(s)."
            )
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
    """Build a Cell, an Electrode or a Layer from a mapping, refusing unknown keys."""
    if not isinstance(table, Mapping):
        raise InputError(f"a table of keys is expected, not {table!r}.")
    known = [field.name for field in fields(kind)]
    for key in table:
        if key not in known:
            raise unknown_name("key", key, known)
    required = {field.name for field in fields(kind) if field.default is MISSING}
    if missing := required - table.keys():
        raise InputError(f"{min(missing)} is missing.")
    return kind(**table)


def _uniform_electrodes() -> tuple[Electrode, ...]:
    return Electrode(plate="bottom", potential=0), Electrode(plate="top", potential=1)


def _records(kind: Any, given: Any) -> tuple[Any, ...]:
    name = kind.__name__.lower()
    if not isinstance(given, list | tuple):
        raise ValueError(f"a list, written [[{name}s]] in a file")
    records = []
    for number, item in enumerate(given, 1):
        try:
            records.append(item if isinstance(item, kind) else from_table(kind, item))
        except InputError as error:
            raise InputError(f"{name} {number}: {error}") from None
    return tuple(records)
