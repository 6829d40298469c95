"""The two charts of the manual, drawn from the figures that the cases have recorded."""

import numpy as np

from dspkit.toolkit import new_figure

# The groups of systems in each panel of the chart against PARDISO.
PANELS = (
    ("Real meshes", "Real meshes, finer", "Flows, finer"),
    ("Never tuned on", "Further meshes", "Flows"),
    ("Further flows", "Gallery in 2-D", "Gallery in 3-D", "Liquid crystals"),
)
FASTER, SLOWER = "#2a6f97", "#d1701c"
TICKS = 1 / 64, 1 / 16, 1 / 4, 1, 4


def pardiso_chart(races):
    """`races` maps each group to its systems' ratios of time, and to whether PARDISO was right."""
    panels = [[group for group in groups if group in races] for groups in PANELS]
    height = max(sum(len(races[group]) + 1 for group in groups) for groups in panels)
    figure = new_figure(11, 1.2 + 0.19 * height)
    for axes, groups in zip(figure.subplots(1, len(panels)), panels, strict=True):
        labels = []
        for group in groups:
            labels.append(group)
            for name, race in sorted(races[group].items(), key=lambda item: item[1]["ratio"]):
                _bar(axes, len(labels), race["ratio"])
                labels.append(name if race["accurate"] else f"{name} *")
        axes.set(xscale="log", xlim=(TICKS[0] / 2, 1.5 * TICKS[-1]), ylim=(height - 0.4, -0.6))
        axes.set_xticks(TICKS, [f"1/{1 / t:g}" if t < 1 else f"{t:g}" for t in TICKS])
        axes.set_yticks(np.arange(len(labels)), labels, fontsize=8)
        for label in axes.get_yticklabels():
            label.set_fontweight("bold" if label.get_text() in groups else "normal")
        axes.minorticks_off()
        axes.tick_params(axis="y", length=0)
        axes.axvline(1, color="black", linewidth=0.8)
        axes.grid(axis="y", visible=False)
        axes.spines[["left", "top", "right"]].set_visible(False)
    figure.suptitle("dspkit's time over PARDISO's: dspkit is faster to the left of 1")
    figure.supxlabel("* PARDISO's answer did not reach the accuracy asked for", fontsize=8)
    return figure


def _bar(axes, row, ratio):
    axes.barh(row, ratio - 1, 0.7, left=1, color=FASTER if ratio < 1 else SLOWER)
    place, side = (1.1, "left") if ratio < 1 else (1 / 1.1, "right")
    axes.text(place, row, f"{ratio:#.2g}", fontsize=7, ha=side, va="center")


def scaling_chart(results):
    figure = new_figure(8, 3.2)
    panels = zip(
        figure.subplots(1, 2), ("seconds", "bytes"), (1, 1e9), ("seconds", "peak GB"), strict=True
    )
    for axes, key, unit, label in panels:
        for title, runs in results.items():
            if title.startswith("scaling") and runs:
                sizes, values = (
                    [run["size"] / 1e6 for run in runs],
                    [run[key] / unit for run in runs],
                )
                (curve,) = axes.loglog(sizes, values, "o-", label=title.split()[1])
                axes.loglog(
                    sizes, [values[0] * s / sizes[0] for s in sizes], ":", c=curve.get_color()
                )
        axes.set(xlabel="million unknowns (dotted: in proportion)", ylabel=label)
        axes.legend(frameon=False)
        for axis in axes.xaxis, axes.yaxis:
            axis.get_major_locator().set_params(subs=(1, 2, 5))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter("")
    return figure
