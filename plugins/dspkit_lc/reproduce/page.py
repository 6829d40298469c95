"""The results as one HTML page that needs no other file."""

from __future__ import annotations

import base64
import io
from html import escape
from typing import Any

from dspkit.toolkit import new_figure, plot_spectra

from .experiments import FACTOR_THAT_DIFFERS, LARGEST_BY_DEFAULT, Reproduction
from .published import CREDIT

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .7rem; text-align: right; border-bottom: 1px solid #ddd }
td { white-space: nowrap }
th[colspan] { text-align: center }
.published { color: #555; border-right: 1px solid #ddd }
mark { background: #ffe08a; font-weight: 600 }
img { max-width: 100%; height: auto }
"""
TIMING_COLUMNS = {
    "iterations": ("steps", "d"),
    "seconds": ("seconds", ".2f"),
    "res": ("RES", ".1e"),
    "err": ("ERR", ".1e"),
}
TABLES = {
    2: "BPT at other θ, off-state",
    3: "three methods, off-state",
    4: "three methods, on-state",
}
FIGURES = {
    1: "BPT's spectrum with α = 1.4862e-3 and β = 1.4862e4, which meet Theorem 3",
    2: "spectra with estimated parameters, off-state, size 2555",
    4: "spectra with estimated parameters, on-state, size 2555",
}


def page(results: Reproduction) -> str:
    scope = "" if results.full else f" Sizes above {LARGEST_BY_DEFAULT} need <code>--full</code>."
    extremes = {"lambda_min": ("smallest", ".3e"), "lambda_max": ("largest", ".3e")}
    parts = [
        "<h1>The paper's tables and figures, recomputed by dspkit</h1>",
        f"<p>Published values are from {escape(CREDIT)}.</p>",
        f"<p><strong>{escape(results.headline)}</strong>{scope}</p>",
        "<p><mark>≠ marks</mark> another step count, a RES or ERR more than "
        f"{FACTOR_THAT_DIFFERS} times apart, or an eigenvalue more than 1% apart. At large sizes "
        "RES and ERR are mostly rounding. Seconds are from different machines, and never marked. "
        "The paper gives no matrices, so ours are rebuilt from its description, and it gives no "
        "numbers for its spectra, so those figures show ours alone.</p>",
        "<h2>Table 1: eigenvalues of A − CᵀD⁻¹C, off-state</h2>",
        _table(results.extremes, ["size"], extremes),
    ]
    for number, title in TABLES.items():
        rows = [row for row in results.rows if row["table"] == number]
        keys = ["size", "theta" if number == 2 else "method"]
        parts += [f"<h2>Table {number}: {title}</h2>", _table(rows, keys, TIMING_COLUMNS)]
    for number in 1, 2, 3, 4:
        title = FIGURES.get(number, "BPT's steps at α̂ = k α_c/2")
        panels = results.spectra.get(number)
        figure = (
            plot_spectra(list(panels.values()), list(panels)) if panels else _steps(results.steps)
        )
        parts += [f"<h2>Figure {number}: {title}</h2>", _image(figure, title)]
        if number == 1:
            parts.append(_table(results.limits, ["size"], {"limit": ("λ_min(A)²/4", ".4e")}))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>dspkit reproduce</title><style>{STYLE}</style></head>\n<body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


def _table(rows: list[dict[str, Any]], keys: list[str], columns: dict[str, tuple[str, str]]) -> str:
    head = "".join(f'<th rowspan="2">{key}</th>' for key in keys)
    head += "".join(f'<th colspan="2">{title}</th>' for title, _ in columns.values())
    lines = [head, '<th>ours</th><th class="published">paper</th>' * len(columns)]
    for row in rows:
        line = "".join(f"<td>{escape(str(row[key]))}</td>" for key in keys)
        for key, (_, form) in columns.items():
            ours, theirs = (format(row[side][key], form) for side in ("ours", "published"))
            ours = f"<mark>≠ {ours}</mark>" if key in row["differs"] else ours
            line += f'<td>{ours}</td><td class="published">{theirs}</td>'
        lines.append(line)
    return "<div><table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table></div>"


def _steps(rows: list[dict[str, Any]]) -> Any:
    figure = new_figure(8, 3)
    for axes, row in zip(figure.subplots(1, len(rows)), rows, strict=True):
        k, most = range(1, 9), max(4, max(row["ours"]) + 1)
        axes.plot(k, row["published"], "s--", color="0.5", ms=10, mfc="none", label="paper")
        axes.plot(k, row["ours"], "o-", label="ours")
        for where in row["differs"]:
            axes.annotate("≠", (where, row["ours"][where - 1] + 0.25), ha="center", color="C3")
        axes.set(xlabel="k", ylabel="steps", title=f"size {row['size']}", yticks=range(most + 1))
        axes.legend(frameon=False, loc="lower right")
    return figure


def _image(figure: Any, description: str) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130)
    data, width = base64.b64encode(picture.getvalue()).decode(), round(90 * figure.get_figwidth())
    return f'<img alt="{escape(description)}" width="{width}" src="data:image/png;base64,{data}">'
