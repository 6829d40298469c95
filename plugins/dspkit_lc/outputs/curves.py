"""Figures of what a cell does against voltage, and against time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dspkit.toolkit import Vector, new_figure

Points = Sequence[Mapping[str, Any]]

PER_DIMENSION = "/m²", "/m", ""


def plot_sweep(
    points: Points, thresholds: tuple[float | None, float | None], sharp: bool, dim: int, si: bool
) -> Any:
    column = _columns(points)
    voltage, tilt, rotation = column["voltage"], column["max_tilt"], column["max_rotation"]
    figure, panels = _panels(column, ["angle", "capacitance", "energy"], dim, si)
    curves: dict[str, tuple[str, Vector, str | None]] = {
        key: (key, column[key], None) for key in panels if key in column
    }
    curves["tilt"] = "angle", np.degrees(tilt), "largest tilt"
    if (
        "mid_tilt" in column and np.ptp(tilt) < np.ptp(column["mid_tilt"]) / 2
    ):  # it stays at a plate
        curves["tilt"] = "angle", np.degrees(column["mid_tilt"]), "mid-plane tilt"
    if not np.allclose(tilt, rotation, atol=0.1):
        curves["turn"] = "angle", np.degrees(rotation), "largest turn from rest"
    peak = int(np.argmax(np.abs(voltage)))
    back = peak if 0 < peak < len(voltage) - 1 else len(voltage)
    for panel, values, label in curves.values():
        (line,) = panels[panel].plot(
            voltage[: back + 1], values[: back + 1], "o-", ms=3, label=label
        )
        panels[panel].plot(
            voltage[back:], values[back:], "o--", ms=4, mfc="none", c=line.get_color()
        )
    if (failed := column["stable"] == 0).any():
        panels["angle"].plot(voltage[failed], np.degrees(tilt[failed]), "rx", label="not stable")
    names = {thresholds[1]: "back at", thresholds[0]: "threshold" if sharp else "steepest at"}
    for axes in panels.values():
        axes.set_xlabel("voltage" + " (V)" * si)
        for threshold in filter(None, names):
            style = "--" if threshold == thresholds[0] else ":"
            axes.axvline(
                threshold, c="0.4", ls=style, lw=1, label=f"{names[threshold]} {threshold:.4g}"
            )
    panels["angle"].legend(fontsize="small", framealpha=0.9)
    return figure


def plot_switch(points: Points, dim: int, si: bool) -> Any:
    column = _columns(points)
    column["mid-plane tilt"] = np.degrees(column["mid_tilt"])
    figure, panels = _panels(column, ["mid-plane tilt", "capacitance"], dim, si)
    for key, axes in panels.items():
        axes.plot(column["time"] * (1e3 if si else 1), column[key])
        axes.set_xlabel("time" + " (ms)" * si)
    at_least(panels["mid-plane tilt"], 1.0)
    return figure


def at_least(axes: Any, span: float) -> None:
    """Widen the vertical axis, so that rounding does not pass for a curve."""
    low, high = axes.get_ylim()
    if high - low < span or np.ptp(axes.dataLim.intervaly) < 1e-6 * span:
        axes.set_ylim((low + high - span) / 2, (low + high + span) / 2)


def _columns(points: Points) -> dict[str, Vector]:
    keys = [key for key, value in points[0].items() if value is not None]
    return {key: np.array([point[key] for point in points], dtype=float) for key in keys}


def _panels(
    column: Mapping[str, Vector], names: list[str], dim: int, si: bool
) -> tuple[Any, dict[str, Any]]:
    """Make a panel for each named quantity that the points have, the transmission first."""
    names = [k for k in ["transmission", *names] if k in column or k == "angle"]
    rows, across = (2, 2) if len(names) == 4 else (1, len(names))
    figure = new_figure(4.0 * across, 3.0 * rows)
    panels = dict(zip(names, np.ravel(figure.subplots(rows, across)), strict=True))
    per = PER_DIMENSION[dim - 1]
    units = {"capacitance": f" (F{per})" * si, "energy": f" (J{per})" * si, "transmission": ""}
    for name, axes in panels.items():
        axes.set_ylabel(name + units.get(name, " (degrees)"))
    if "transmission" in panels:
        panels["transmission"].set_ylim(-0.03, 1.03)
    return figure, panels
