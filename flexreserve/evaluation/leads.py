"""Cost and coverage by how far ahead a figure was sized."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from flexreserve.evaluation.scores import BASELINE, reserve_cost
from flexreserve.evaluation.tally import outcomes
from flexreserve.sizing.settings import Rule

IN_FORCE, DAY_AHEAD = "in force", "day ahead"
_MEANS = ["miss_short", "miss_long", "arr_mw", "cost_mw"]


def lead_sums(runs: Sequence[pd.DataFrame], held: pd.DataFrame, rule: Rule) -> pd.DataFrame:
    """One zone's sums by method and `lead`.

    `runs` has each run's figures, and `held` those that were in force. The columns are those of `tally`.
    """
    leads = [held.assign(lead=IN_FORCE), *(run.assign(lead=_lead(run)) for run in runs)]
    rows = _scored(pd.concat(leads, ignore_index=True), rule).assign(intervals=1)
    static_mw = rows[(rows["method"] == BASELINE) & (rows["lead"] == DAY_AHEAD)].set_index("time")["cost_mw"]
    # The ratio is taken over the intervals that both have.
    rows["static_mw"] = static_mw.reindex(rows["time"]).to_numpy()
    rows["compared_mw"] = rows["cost_mw"].where(rows["static_mw"].notna())
    columns = ["intervals", *_MEANS, "static_mw", "compared_mw"]
    return rows.groupby(["zone", "method", "lead"], sort=False)[columns].sum().reset_index()


def by_lead(sums: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Scores for each zone, method and lead. `relative_cost` is against the day-ahead `static` figure."""
    table = pd.concat(sums).groupby(["zone", "method", "lead"], sort=False).sum()
    table[_MEANS] = table[_MEANS].div(table["intervals"], axis=0)
    table.insert(1, "coverage", 1 - table["miss_short"] - table["miss_long"])
    table["relative_cost"] = table.pop("compared_mw") / table.pop("static_mw").replace(0, np.nan)
    return table.reset_index()


def _lead(run: pd.DataFrame) -> "pd.Series[str] | str":
    """The whole hours from an update to each interval's start. A day's 25th counts with the 24th."""
    if "updated_at" not in run:
        return DAY_AHEAD
    return ((run["time"] - run["updated_at"]) // pd.Timedelta(hours=1)).clip(upper=23).astype("str") + " h"


def _scored(frame: pd.DataFrame, rule: Rule) -> pd.DataFrame:
    errors_mw = np.stack(frame["errors_mw"].tolist())
    known = np.isfinite(errors_mw).any(axis=1)
    rows: pd.DataFrame = frame[known]
    rows = rows.assign(**outcomes(errors_mw[known], rows["up_mw"].to_numpy(), rows["down_mw"].to_numpy()))
    return rows.assign(arr_mw=rows["up_mw"] + rows["down_mw"], cost_mw=reserve_cost(rows, rule))
