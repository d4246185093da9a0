"""What the pages of the random-split experiments share."""

import pandas as pd

from flexreserve.report.summary import counted
from flexreserve.report.tables import headed
from flexreserve.sizing.settings import Rule

NOTE = (
    "Random splits let a method learn from days after those that it sizes, so they flatter it: "
    "judge operation by a backtest. Figures are means over the areas, each counting the same."
)
SCORES = headed("method", "coverage", "miss_short", "miss_long", "arr_mw", "narr", "narr_up", "narr_down")
_ACROSS_SPLITS = {"coverage_p5": ("Coverage, P5 of splits", ".1%"), "coverage_p95": ("P95", ".1%")}
BY_ZONE = headed("zone") | SCORES | _ACROSS_SPLITS


def scope(sums: pd.DataFrame, rule: Rule) -> str:
    """One line that says what the experiment was run on."""
    areas = counted(sums["zone"].nunique(), "area")
    splits = counted(sums["split"].nunique(), "random 70/30 split")
    return f"{areas}, {splits} by day, sized for {rule.describe()}."
