"""Draw the picture of docs/first-interval.md. All its numbers are made up, and are worked out there."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy.stats import norm

PICTURE = Path(__file__).parents[1] / "docs" / "img" / "first-interval.png"
LOAD, WIND, NET_LOAD = norm(20, 80), norm(-10, 60), norm(30, 100)
MISS, TRIP = 0.05, 0.02  # the share of misses allowed each way, and the chance that the unit trips
ERRORS_MW = np.linspace(-330, 390, 721)
BLUE, GREEN, ORANGE, GREY = "#0072B2", "#009E73", "#D55E00", "#8A8A8A"


def draw_resources(axes):
    axes.plot(ERRORS_MW, LOAD.pdf(ERRORS_MW), color=BLUE)
    axes.plot(ERRORS_MW, WIND.pdf(ERRORS_MW), color=GREEN)
    axes.text(105, LOAD.pdf(90), "Load\nmean +20\nσ = 80", color=BLUE)
    axes.text(-75, WIND.pdf(-55), "Wind\nmean −10\nσ = 60", color=GREEN, ha="right")
    axes.set(title="Step 2: each resource's error", xlabel="Actual − forecast (MW)")


def draw_net_load(axes):
    density = NET_LOAD.pdf(ERRORS_MW)
    low_mw, high_mw = NET_LOAD.ppf([MISS, 1 - MISS])
    covered = (low_mw <= ERRORS_MW) & (high_mw >= ERRORS_MW)
    axes.plot(ERRORS_MW, density, color="black")
    axes.fill_between(ERRORS_MW, density, where=covered, color=BLUE, alpha=0.2, linewidth=0)
    axes.fill_between(ERRORS_MW, density, where=~covered, color=ORANGE, linewidth=0)
    axes.text(NET_LOAD.mean(), 0.001, "90%\ncovered", ha="center")
    axes.text(low_mw - 45, 0.0008, "5% long", color=ORANGE, ha="right")
    axes.text(high_mw + 45, 0.0008, "5% short", color=ORANGE)
    for edge_mw, direction in ((low_mw, "down"), (high_mw, "up")):
        axes.vlines(edge_mw, 0, 0.0048, color="black", linestyle="--", linewidth=1)
        axes.text(edge_mw, 0.005, f"{abs(edge_mw):.1f} MW\n{direction}", ha="center")
    axes.set(title="Steps 3 to 5: net load and the rule", xlabel="Net-load error (MW)")


def draw_steps(axes):
    up_mw = {
        "Errors": NET_LOAD.isf(MISS),
        "With\noutages": NET_LOAD.isf((MISS - TRIP) / (1 - TRIP)),
        "Floor": 600,
        "Block": 800,
    }
    bars = axes.bar(list(up_mw), list(up_mw.values()), color=[GREY, GREY, GREY, BLUE], width=0.65)
    axes.bar_label(bars, [f"{mw:.4g}" for mw in up_mw.values()], padding=2)
    axes.set(title="Steps 6 to 8: upward MW held", ylim=(0, 880))


def main():
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    resources, net_load, steps = figure.subplots(1, 3, width_ratios=[5, 5, 4])
    draw_resources(resources)
    draw_net_load(net_load)
    draw_steps(steps)
    for axes in (resources, net_load):
        axes.set(xlim=ERRORS_MW[[0, -1]], ylim=(0, 0.007))
    for axes in figure.axes:
        axes.set_yticks([])
        axes.spines[["left", "right", "top"]].set_visible(False)
    figure.savefig(PICTURE, dpi=110)
    # A palette makes the file a third of the size.
    Image.open(PICTURE).convert("RGB").quantize(128).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
