"""An interval's distributions and its risk curves, as a figure."""

import numpy as np
from matplotlib.figure import Figure

from flexreserve.report.charts import DOWN, INK, UP, colour, legend_above
from flexreserve.sizing.density import NET
from flexreserve.sizing.distributions import LEVELS, Distributions, stretch
from flexreserve.sizing.rules import shortfall_risk
from flexreserve.store.evidence import Evidence


def calibrated(evidence: Evidence) -> Distributions:
    """The net-load errors that the reserves were read from."""
    assert evidence.net is not None
    return stretch(
        evidence.net.errors, *(np.array([evidence.reserves[f"stretch_{side}"]]) for side in ("up", "down"))
    )


def draw(evidence: Evidence, figure: Figure) -> None:
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    net, reserves = calibrated(evidence), evidence.reserves
    shown = (LEVELS >= 0.002) & (LEVELS <= 0.998)
    for name, density in evidence.densities.items():
        if name != NET:
            left.plot(density.errors.values_mw[0, shown], 100 * LEVELS[shown], color=colour(name), label=name)
    left.plot(net.values_mw[0, shown], 100 * LEVELS[shown], color=INK, linewidth=2.4, label="net load")
    left.axvspan(0, reserves["up_mw"], color=UP, alpha=0.15, linewidth=0, label="upward reserve")
    left.axvspan(-reserves["down_mw"], 0, color=DOWN, alpha=0.15, linewidth=0, label="downward reserve")
    left.set(xlabel="Error, actual - forecast (MW)", ylabel="Cumulative probability (%)", ylim=(0, 100))
    sizes_mw = np.linspace(0, 1.6 * max(reserves["up_mw"], reserves["down_mw"], 1), 100)
    for tail, side, risk, shade in ((net, "up", "short", UP), (-net, "down", "long", DOWN)):
        risks_mw = shortfall_risk(tail[np.zeros(len(sizes_mw), dtype=np.int64)], sizes_mw)
        right.plot(sizes_mw, risks_mw, color=shade, label=side)
        right.plot(reserves[f"{side}_mw"], reserves[f"risk_{risk}_mw"], "o", color=shade, markersize=7)
    right.set(xlabel="Reserve (MW); a dot marks the one held", ylabel="Expected uncovered (MW)")
    right.legend()
    legend_above(figure, left)
