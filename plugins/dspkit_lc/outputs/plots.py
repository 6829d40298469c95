"""Figures of equilibria and sweeps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dspkit.toolkit import Vector, new_figure

from ..physics.angles import tilt_of

GLYPH_ROWS = 15


def plot_fields(n: Vector, U: Vector, lengths: Sequence[float], si: bool) -> Any:
    """The director and the potential are arrays (z, y, x, …) over a box of these lengths."""
    length, unit, volts = (1e6, " (µm)", " (V)") if si else (1.0, "", "")
    sizes = length * np.array(lengths)
    if len(sizes) == 1:
        return _profiles(np.linspace(0, sizes[0], len(U)), n, U, unit, volts)
    title = None
    if len(sizes) == 3:
        middle = U.shape[1] // 4  # the middle is often a plane of symmetry, where little happens
        title = f"slice at $y$ = {sizes[1] * middle / (U.shape[1] - 1):.3g}" + " µm" * si
        n, U = n[:, middle], U[:, middle]
    return _section(sizes[0], sizes[-1], n, U, unit, volts, title)


def plot_sweep(
    points: Sequence[Mapping[str, Any]], threshold: float | None, sharp: bool, dim: int, si: bool
) -> Any:
    figure = new_figure(8.5, 3.4)
    angles, energies = figure.subplots(1, 2)
    column = {key: np.array([point[key] for point in points]) for key in points[0]}
    voltage, tilt, rotation = column["voltage"], column["max_tilt"], column["max_rotation"]
    angles.plot(voltage, np.degrees(tilt), "o-", ms=3, label="largest tilt")
    if not np.allclose(tilt, rotation, atol=0.1):
        angles.plot(voltage, np.degrees(rotation), "s-", ms=3, label="largest turn from rest")
    failed = ~column["stable"]
    if failed.any():
        angles.plot(voltage[failed], np.degrees(tilt[failed]), "rx", label="not stable")
    energies.plot(voltage, column["energy"], "o-", ms=3)
    if threshold is not None:
        label = f"{'threshold' if sharp else 'steepest at'} {threshold:.5g}"
        for axes in angles, energies:
            axes.axvline(threshold, color="0.4", ls="--", lw=1, label=label)
    energy_unit = (" (J/m²)", " (J/m)", " (J)")[dim - 1]
    angles.set(xlabel="voltage" + " (V)" * si, ylabel="angle (degrees)")
    energies.set(xlabel="voltage" + " (V)" * si, ylabel="energy" + energy_unit * si)
    angles.legend(frameon=False)
    return figure


def _profiles(z: Vector, n: Vector, U: Vector, unit: str, volts: str) -> Any:
    figure = new_figure(8.5, 3.4)
    angles, potential = figure.subplots(1, 2)
    angles.plot(z, np.degrees(tilt_of(n)), label="tilt")
    angles.plot(z, np.degrees(np.unwrap(np.arctan2(n[:, 1], n[:, 0]))), "--", label="azimuth")
    angles.set(xlabel="$z$" + unit, ylabel="angle (degrees)", xlim=(0, z[-1]))
    angles.legend(frameon=False)
    potential.plot(z, U, color="C2")
    potential.set(xlabel="$z$" + unit, ylabel="potential" + volts, xlim=(0, z[-1]))
    return figure


def _section(
    width: float, height: float, n: Vector, U: Vector, unit: str, volts: str, title: str | None
) -> Any:
    """Each glyph is the director's shadow on the section: a dot points out of the page."""
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection
    from matplotlib.colors import ListedColormap
    from scipy.ndimage import map_coordinates

    aspect = float(np.clip(width / height, 0.5, 4))
    tall = min(4.2, 8 / aspect)
    figure = new_figure(tall * aspect + 1.7, tall + 0.7)
    axes = figure.subplots()
    x, z = np.linspace(0, width, U.shape[1]), np.linspace(0, height, U.shape[0])
    pale = ListedColormap(0.25 + 0.75 * colormaps["RdYlBu_r"](np.linspace(0, 1, 256)))
    filled = axes.contourf(x, z, U, levels=20, cmap=pale)
    figure.colorbar(
        filled,
        cax=axes.inset_axes([1 + 0.04 / aspect, 0, 0.05 / aspect, 1]),
        label="potential" + volts,
    )
    rows = GLYPH_ROWS if aspect < 2 else GLYPH_ROWS * 3 // 4
    across, up = np.meshgrid(*((np.arange(k) + 0.5) / k for k in (round(rows * aspect), rows)))
    places = [up.ravel() * (len(z) - 1), across.ravel() * (len(x) - 1)]
    sample = np.column_stack([map_coordinates(n[..., k], places, order=1) for k in range(3)])
    sample /= np.maximum(np.linalg.norm(sample, axis=1, keepdims=True), 1e-12)
    centres = np.column_stack([across.ravel() * width, up.ravel() * height])
    half = 0.4 / rows * sample[:, ::2] * [width / aspect, height]
    rods = list(np.stack([centres - half, centres + half], axis=1))
    axes.add_collection(LineCollection(rods, colors="0.1", linewidths=2.2, capstyle="round"))
    axes.set(xlabel="$x$" + unit, ylabel="$z$" + unit, title=title)
    axes.set_box_aspect(1 / aspect)
    return figure
