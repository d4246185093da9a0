"""What the pages of the random-split experiments share."""

import pandas as pd

from flexreserve.report.summary import counted
from flexreserve.sizing.settings import Rule

NOTE = (
    "Random splits let a method learn from days after those that it sizes, so they flatter it: "
    "judge operation by a backtest. Figures are means over the areas, each counting the same."
)
SCORES = {
    "method": ("Method", ""),
    "coverage": ("Coverage", ".1%"),
    "miss_short": ("Short", ".1%"),
    "miss_long": ("Long", ".1%"),
    "arr_mw": ("ARR (MW)", ",.0f"),
    "narr": ("NARR", ".3f"),
    "narr_up": ("NARR up", ".3f"),
    "narr_down": ("NARR down", ".3f"),
}
BY_ZONE = (
    {"zone": ("Area", "")}
    | SCORES
    | {"coverage_p5": ("Coverage, P5 of splits", ".1%"), "coverage_p95": ("P95", ".1%")}
)


def scope(sums: pd.DataFrame, rule: Rule) -> str:
    """What was run."""
    areas, splits = (
        counted(sums["zone"].nunique(), "area"),
        counted(sums["split"].nunique(), "random 70/30 split"),
    )
    return f"{areas}, {splits} by day, sized for {rule.describe()}."
