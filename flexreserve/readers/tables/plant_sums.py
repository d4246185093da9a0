"""Plants, or onshore and offshore, added up to their zone."""

import numpy as np
import pandas as pd

from flexreserve.readers.rows import (
    MINUTE_US,
    SERIES,
    group_numbers,
    microseconds,
    value_columns,
    with_values,
)

_NEW_AFTER_US = 7 * 1440 * MINUTE_US


def parts_expected(rows: pd.DataFrame) -> np.ndarray:
    """How many parts each row's zone has at its time. `rows` still includes those without a value.

    A part whose rows begin over a week after the others' is new, and does not void the time before it.
    """
    series, times = group_numbers(rows, SERIES), microseconds(rows["time"])
    firsts = pd.Series(times).groupby([series, rows["part"].to_numpy()]).min()
    expected = np.zeros(len(rows), dtype=np.int64)
    for at in pd.Series(series).groupby(series).indices.values():
        starts = np.sort(firsts.xs(series[at][0]).to_numpy())
        starts[starts <= starts[0] + _NEW_AFTER_US] = starts[0]
        expected[at] = np.searchsorted(starts, times[at], side="right")
    return expected


def add_parts(rows: pd.DataFrame) -> pd.DataFrame:
    """One row per interval, with a value only where all of its `expected` parts have one at the same step.

    Quantiles are added as they are, which takes the parts' errors to move together.
    """
    if rows.empty:
        return rows
    interval = group_numbers(rows, [*SERIES, "issue_time", "time"])
    order = np.argsort(interval, kind="stable")
    firsts = np.flatnonzero(np.append(True, np.diff(interval[order]) != 0))
    names = value_columns(rows)
    values, minutes = rows[names].to_numpy(dtype=float)[order], rows["minutes"].to_numpy()[order]
    sums = with_values(rows.iloc[order[firsts]], np.add.reduceat(values, firsts).round(9))
    whole = np.diff(np.append(firsts, len(rows))) == sums["expected"].to_numpy()
    whole &= np.minimum.reduceat(minutes, firsts) == np.maximum.reduceat(minutes, firsts)
    return sums.iloc[np.flatnonzero(whole & sums[names].notna().any(axis=1).to_numpy())]
