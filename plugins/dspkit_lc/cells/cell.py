"""The description of a cell. `docs/liquid-crystals.md` explains each key."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from typing import Any

from dspkit import InputError
from dspkit.toolkit import non_negative, one_of, positive, unknown_name, whole

from .materials import MATERIALS
from .values import (
    DefaultFloat,
    DefaultStr,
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
ZERO, ONE, DIMENSIONLESS = DefaultFloat(0.0), DefaultFloat(1.0), DefaultStr("dimensionless")
# In SI units, the largest plausible value and the unit, to catch a pN or a µm.
SI_LIMITS = {
    ("K1", "K2", "K3"): (1e-6, "newtons, near 1e-11"),
    ("thickness", "width", "depth"): (0.1, "metres, near 5e-6"),
    ("wavelength",): (0.1, "metres, near 5.5e-7"),
    ("e1", "e3"): (1e-6, "coulombs per metre, near 1e-11"),
    ("chi_a",): (0.01, "terms of volume susceptibility, near 1e-6"),
}
DEFAULT_CELLS = {1: 4096, 2: 64, 3: 16}


@dataclass(frozen=True, kw_only=True)
class Electrode:
    """An electrode: part or all of one plate of a `Cell`, held at a given potential.

    Its potential is (potential + cosine · cos(πx/width) cos(πy/depth)) · voltage, where `width`,
    `depth` and `voltage` are the cell's. A 2-D cell has no factor in y. All arguments are keywords.

    Parameters
    ----------
    plate : {"bottom", "top"}
        The plate that carries the electrode.
    potential : float
        Its potential, as a multiple of the cell's `voltage`. 0 is ground.
    cosine : float, default 0
        The amplitude of the cosine term, also as a multiple of `voltage`. Any value but 0 needs a
        2-D or 3-D cell with free sides.
    x, y : (float, float), optional
        The interval (from, to) that it covers, in the cell's unit of length, between 0 and the
        cell's `width` or `depth`. By default it spans the plate along that axis. `x` needs a 2-D or
        3-D cell, and `y` a 3-D one.
    behind : int, optional
        How many of the plate's dielectric layers lie between the electrode and the liquid crystal.
        With 0 it touches the liquid crystal. By default it lies behind all of them.

    Raises
    ------
    dspkit.InputError
        If a value has the wrong type or range. Whether the electrode fits its cell is checked by
        `Cell`. Whether it covers a mesh node, and is clear of the others, is checked by the solve.

    Examples
    --------
    Two stripes on the bottom plate give a field along the plate, as in in-plane switching.

    >>> from dspkit_lc import Cell, Electrode
    >>> stripes = [
    ...     Electrode(plate="bottom", potential=0, x=(0.25, 0.75)),
    ...     Electrode(plate="bottom", potential=1, x=(1.25, 1.75)),
    ... ]
    >>> cell = Cell(dim=2, width=2, sides="periodic", electrodes=stripes, eps_a=1, voltage=3)
    >>> cell.has_patches
    True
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
    """An isotropic dielectric layer on one plate of a `Cell`, such as a polyimide film or glass.

    It covers the whole plate, outside the liquid crystal, so it adds to the cell's height. It
    affects the electric field, but not the light. All arguments are keywords.

    Parameters
    ----------
    plate : {"bottom", "top"}
        The plate that carries the layer. A cell lists each plate's layers from the liquid crystal
        outwards.
    thickness : float
        Its thickness, positive, in the cell's unit of length: metres in SI units.
    eps : float
        Its relative permittivity, positive.

    Raises
    ------
    dspkit.InputError
        If `plate` is neither name, or `thickness` or `eps` is not a positive number.

    Examples
    --------
    The layer and the liquid crystal are capacitors in series: 1/(0.5/2 + 1/1) = 0.8.

    >>> from dspkit_lc import Cell, Layer, solve_equilibrium
    >>> film = Layer(plate="bottom", thickness=0.5, eps=2)
    >>> found = solve_equilibrium(Cell(layers=[film], voltage=1, cells=8))
    >>> round(float(found.capacitance), 6)
    0.8
    """

    plate: str
    thickness: float
    eps: float

    def __post_init__(self) -> None:
        convert_fields(self, {"plate": one_of(*PLATES), "thickness": positive, "eps": positive})


@dataclass(frozen=True, kw_only=True)
class Cell:
    """A nematic liquid crystal between two plates: its material, geometry, fields and mesh.

    The plates lie at z = 0 and z = `thickness`. A cell is only a description: pass it to
    `solve_equilibrium`, `sweep` or `switch`. All arguments are keywords, and they are also the keys
    of a file for `read_cell`. A cell is immutable, so use `dataclasses.replace` to vary one.

    The units named below hold for ``units="SI"``. A dimensionless cell may use any consistent set.

    Parameters
    ----------
    units : {"dimensionless", "SI"}, optional
        The system of units, stored in lower case. The default is "dimensionless", or "SI" with a
        `material`. In SI units, `thickness` and (without a `material`) `K1`, `K2` and `K3` must be
        given.
    voltage : float, default 0
        The applied voltage in V. It multiplies the potential of every electrode.
    K1, K2, K3 : float, default 1
        Frank's splay, twist and bend constants in N, positive.
    saddle_splay : float, optional
        K₂₄ of the energy under Notes, in N, from 0 to 2 min(K1, K2). The default is the least of
        `K1`, `K2` and `K3`, so that equal constants give ½K|∇n|². It matters only in 2-D and 3-D,
        with free sides or weak anchoring.
    q0 : float, default 0
        The chirality 2π/pitch in rad/m. A positive value favours a positive twist.
    eps_perp : float, default 1
        ε⊥, the relative permittivity perpendicular to the director, positive.
    eps_a : float, default 0
        The dielectric anisotropy ε∥ − ε⊥, above −ε⊥. The director turns towards the field if it is
        positive, and away if it is negative. With 0 the field exerts no dielectric torque.
    eps0 : float, optional
        The vacuum permittivity ε₀ of a dimensionless cell, by default 1. It is refused in SI units.
    dim : {1, 2, 3}, default 1
        The number of space dimensions. The fields vary along z; x and z; or x, y and z. The
        director always has three components.
    cells : int or tuple of int, optional
        The number of mesh intervals in the liquid crystal, at least 2: one number for all axes, or
        one for each, with z last. The default is 4096 in 1-D, 64 in 2-D and 16 in 3-D.
    thickness : float, default 1
        The distance between the plates in m.
    width, depth : float, optional
        The lengths along x and y in m. Each defaults to `thickness`.
    sides : {"free", "periodic"}, default "free"
        The boundary condition along x and y. Free sides are insulating walls with no anchoring,
        which raise the threshold of a narrow cell. Use "periodic" to model a wide one.
    azimuth_degrees : float, default 0
        The angle from x towards y of the bottom plate's easy axis, the director that it prefers.
    twist_degrees : float, default 0
        The top plate's azimuth minus the bottom plate's. It may exceed a full turn.
    pretilt_degrees : float, default 0
        The angle of the easy axis out of the plate, from −180 to 180. 0 is planar, and 90 is
        homeotropic.
    top_pretilt_degrees : float, optional
        The same for the top plate. The default, `pretilt_degrees`, gives a uniform tilt.
    electrodes : sequence of Electrode or of dict, optional
        The electrodes; a dict holds the arguments of `Electrode`. By default the whole bottom plate
        is at 0 and the whole top plate at `voltage`. No field crosses an outer surface that has no
        electrode.
    material : {"5CB", "E7", "MLC-6608"}, optional
        Selects SI units, and supplies nominal values for those of `K1`, `K2`, `K3`, `eps_perp`,
        `eps_a`, `gamma1`, `n_o` and `n_e` that are not given. To change the material, build a new
        cell: `dataclasses.replace` passes on the old constants as if they were given.
    layers : sequence of Layer or of dict, optional
        Dielectric layers, listed for each plate from the liquid crystal outwards. By default none.
    grading : float, default 1
        The exponent of mesh refinement, at least 1, which is uniform. The k-th node from a plate or
        from an electrode's edge lies at a distance that grows as k**grading. 2 is usual.
    anchoring : float or "strong", optional
        The Rapini–Papoular anchoring strength W of the plates in J/m², zero or positive. The
        default is strong anchoring, W = inf, which fixes the director on the easy axis.
    top_anchoring : float or "strong", optional
        W for the top plate alone. The default is `anchoring`.
    azimuthal_anchoring : float or "strong", optional
        W against rotation within the plane of either plate. If it is given, the two above act on
        the tilt alone. The default is each plate's own W.
    magnetic_field : sequence of 3 floats, optional
        A uniform flux density (Bx, By, Bz) in T. It needs `chi_a`. By default there is none.
    chi_a : float, optional
        The anisotropy Δχ of the magnetic volume susceptibility: near 1e-6 in SI units.
    e1, e3 : float, default 0
        The splay and bend flexoelectric coefficients in C/m. The polarisation is
        e1 n div n + e3 (n·∇)n, so with them the sign of the voltage matters.
    gamma1 : float, optional
        The rotational viscosity γ₁ in Pa s. Only `switch` uses it: it is required there in SI
        units, and is otherwise taken as 1.
    n_o, n_e : float, optional
        The ordinary and extraordinary refractive indices. Give both or neither. Without them no
        transmission or retardation is computed, and the next three arguments are refused.
    wavelength : float, optional
        The light's wavelength in vacuum, in m. The default is 550e-9 in SI units. A dimensionless
        cell with refractive indices must give it.
    polariser_degrees : float, optional
        The angle from x of the polariser, below the cell. The default is `azimuth_degrees`.
    analyser_degrees : float, optional
        The angle from x of the analyser, above the cell. By default it is crossed with the
        polariser.

    Raises
    ------
    dspkit.InputError
        If a value has the wrong type or range, an argument lacks one that it needs, or an electrode
        does not fit the cell. Also if a value in SI units is implausibly large, as when it was left
        out or given in pN or µm.

    Notes
    -----
    The unknowns are the director n, a unit vector, and the electric potential U. The free energy
    is the Oseen–Frank energy with a dielectric term::

        F = ∫ ½K₁(div n)² + ½K₂(n·curl n + q₀)² + ½K₃|n × curl n|²
              + ½K₂₄(tr((∇n)²) − (div n)²) − ½ε₀(ε⊥|∇U|² + εₐ(n·∇U)²)

    Layers, weak anchoring, a magnetic field and flexoelectricity each add a term.

    Examples
    --------
    A twisted nematic cell of E7, 5 µm thick, at 2 V:

    >>> from dataclasses import replace
    >>> from dspkit_lc import Cell
    >>> cell = Cell(material="E7", thickness=5e-6, twist_degrees=90, pretilt_degrees=2, voltage=2)
    >>> cell.units, cell.K1
    ('si', 1.11e-11)
    >>> cell.easy_axis("top")
    (2.0, 90.0)
    >>> replace(cell, dim=2, width=2e-5, cells=(32, 8)).lengths
    (2e-05, 5e-06)
    """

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
        self._check_dependent_keys()
        if len(self.counts) != self.dim:
            raise InputError(f"cells must be one number, or {self.dim} for dim = {self.dim}.")
        for number, electrode in enumerate(self.electrodes, 1):
            self._check_electrode(f"electrode {number}", electrode)

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of mesh intervals along each axis: (z,), (x, z) or (x, y, z)."""
        cells = self.cells or DEFAULT_CELLS[self.dim]
        return cells if isinstance(cells, tuple) else (cells,) * self.dim

    @property
    def lengths(self) -> tuple[float, ...]:
        """The liquid crystal's length along each axis: (z,), (x, z) or (x, y, z)."""
        across = self.width or self.thickness, self.depth or self.thickness
        return (*across[: self.dim - 1], self.thickness)

    @property
    def permittivity(self) -> float:
        """The vacuum permittivity ε₀: in F/m in SI units, and otherwise `eps0` or 1."""
        return VACUUM_PERMITTIVITY if self.units == "si" else self.eps0 or 1.0

    @property
    def permeability(self) -> float:
        """The vacuum permeability μ₀: in H/m in SI units, and otherwise 1."""
        return VACUUM_PERMEABILITY if self.units == "si" else 1.0

    @property
    def has_patches(self) -> bool:
        """Whether any electrode is limited to an interval of x or y."""
        return any(electrode.x or electrode.y for electrode in self.electrodes)

    def layers_on(self, plate: str) -> list[Layer]:
        """Return the dielectric layers of one plate.

        Parameters
        ----------
        plate : {"bottom", "top"}
            Which plate.

        Returns
        -------
        list of Layer
            Its layers, from the liquid crystal outwards. The list may be empty.
        """
        return [layer for layer in self.layers if layer.plate == plate]

    def easy_axis(self, plate: str) -> tuple[float, float]:
        """Return the angles of the director that a plate's anchoring prefers.

        Parameters
        ----------
        plate : {"bottom", "top"}
            Which plate.

        Returns
        -------
        tilt : float
            The angle out of the plate, in degrees.
        azimuth : float
            The angle from x towards y, in degrees. The top plate's includes the whole twist.
        """
        if plate == "bottom":
            return self.pretilt_degrees, self.azimuth_degrees
        tilt = (
            self.pretilt_degrees if self.top_pretilt_degrees is None else self.top_pretilt_degrees
        )
        return tilt, self.azimuth_degrees + self.twist_degrees

    def _take_from_material(self) -> None:
        name = material_name(self.material)
        for key, value in {**MATERIALS[name], "units": "si"}.items():
            if isinstance(getattr(self, key), DefaultFloat | DefaultStr | None):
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

    def _check_dependent_keys(self) -> None:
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
