"""Coverage, reserve volume, risk and reserve cost, from a tally's sums."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from flexreserve.errors import InputError
from flexreserve.evaluation.tally import SUMS
from flexreserve.sizing.settings import DEFAULT_COVERAGE, Rule

BASELINE = "static"
_VOLUMES = {"narr": "arr_mw", "narr_up": "up_mw", "narr_down": "down_mw"}


def miss_prices(rule: Rule) -> tuple[float, float]:
    """What an uncovered MW costs in MW of reserve, short and long: 2 / α, or 1 over a tail's own share.

    A direction sized by a risk ceiling alone has no α, and takes the default coverage's.
    """
    default = (1 - DEFAULT_COVERAGE) / 2
    return 1 / (rule.short_share or default), 1 / (rule.long_share or default)


def target_coverage(rule: Rule) -> float | None:
    """The coverage that the rule promises; None unless it limits the misses both ways."""
    if rule.short_share is None or rule.long_share is None:
        return None
    return round(1 - rule.short_share - rule.long_share, 12)


def reserve_cost(table: pd.DataFrame, rule: Rule) -> "pd.Series[float]":
    """up + down + (2 / α) · uncovered: the interval score (Gneiting and Raftery, 2007)."""
    short, long = miss_prices(rule)
    uncovered = short * table["uncovered_short_mw"] + long * table["uncovered_long_mw"]
    return table["up_mw"] + table["down_mw"] + uncovered


def scores(
    sums: pd.DataFrame, rule: Rule, by: Sequence[str] = (), reference: str | None = None
) -> pd.DataFrame:
    """One row per zone, value of `by` and method; shares are fractions and MW are means per interval.

    `sums` is a tally's `daily` or `hourly` table. NARR is relative to the method `reference`, or else
    to the one with the largest ARR. `relative_cost` is relative to `static`, and NaN without it.
    """
    methods = list(sums["method"].unique())
    if reference is not None and reference not in methods:
        raise InputError(f"The reference '{reference}' is not among the methods run: {', '.join(methods)}.")
    keys = ["zone", *by]
    table = sums[sums["intervals"] > 0].groupby([*keys, "method"], sort=False)[SUMS].sum(skipna=False)
    table[SUMS[1:]] = table[SUMS[1:]].div(table["intervals"], axis=0)
    table = table.reset_index()
    table.insert(len(keys) + 2, "coverage", 1 - table["miss_short"] - table["miss_long"])
    table["arr_mw"] = table["up_mw"] + table["down_mw"]
    table["cost_mw"] = reserve_cost(table, rule)
    if reference is None:
        base = table.loc[table.groupby(keys)["arr_mw"].idxmax()]
    else:
        base = table[table["method"] == reference]
    for name, column in _VOLUMES.items():
        table[name] = _relative(table, base, keys, column)
    table["relative_cost"] = _relative(table, table[table["method"] == BASELINE], keys, "cost_mw")
    return table


def mean_over_zones(table: pd.DataFrame, by: Sequence[str] = ()) -> pd.DataFrame:
    """Scores averaged over the areas, each counting the same whatever its size, as in the paper."""
    groups = table.drop(columns="zone").groupby([*by, "method"], sort=False)
    return groups.mean().assign(intervals=groups["intervals"].sum()).reset_index()


def with_month(daily: pd.DataFrame) -> pd.DataFrame:
    """The daily table with a `month` such as 2024-10."""
    return daily.assign(month=daily["day"].to_numpy().astype("datetime64[M]").astype(str))


def _relative(table: pd.DataFrame, base: pd.DataFrame, keys: list[str], column: str) -> "pd.Series[float]":
    divisor = table[keys].merge(base[[*keys, column]], how="left", on=keys)[column]
    return table[column] / divisor.replace(0, np.nan)
