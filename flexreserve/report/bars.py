"""Plots that set methods side by side in each area."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from flexreserve.report.charts import INK, colour, short

_MOST_LABELS = 40


def draw_groups(axes: Axes, table: pd.DataFrame, x: str, series: str, y: str, *, dots: bool = False) -> None:
    """For each `x`, one bar of height `y` per value of `series`. Dots suit an axis that omits zero."""
    places, names = list(table[x].unique()), list(table[series].unique())
    heights = table.pivot(index=x, columns=series, values=y).reindex(places)
    width = (0.5 if dots else 0.8) / len(names)
    labelled = axes.get_legend_handles_labels()[1]
    for number, name in enumerate(names):
        centres = np.arange(len(places)) + (number - (len(names) - 1) / 2) * width
        label = None if name in labelled else name
        if dots:
            axes.plot(centres, heights[name], "o", markersize=6, color=colour(name), label=label)
        else:
            axes.bar(centres, heights[name], width, color=colour(name), label=label)
    name_places(axes, places)


def name_places(axes: Axes, places: Sequence[str]) -> None:
    """Label the positions 0, 1, ... of the x axis."""
    every = len(places) // _MOST_LABELS + 1
    labels = [short(str(place), 14) for place in places[::every]]
    crowded = sum(len(label) + 2 for label in labels) > 110 * axes.get_position().width
    axes.set_xticks(
        range(0, len(places), every), labels, rotation=45 * crowded, ha="right" if crowded else "center"
    )
    axes.set_xlim(-0.6, len(places) - 0.4)
    axes.grid(axis="x", visible=False)


def coverage_axis(axes: Axes, target: float | None) -> None:
    """Percentages on the y axis, with the target dashed."""
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    if target is not None:
        axes.axhline(target, color=INK, linestyle="--", linewidth=1, label="Target")


def draw_directional_narr(axes: Axes, table: pd.DataFrame) -> None:
    """Each area's upward NARR above zero and downward NARR below, by method."""
    draw_groups(axes, table, "zone", "method", "narr_up")
    draw_groups(axes, table.assign(narr_down=-table["narr_down"]), "zone", "method", "narr_down")
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.yaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    axes.set(title="NARR: upward above zero, downward below")
