"""Interval lengths for tables that give only one time per row."""

import numpy as np
import pandas as pd

from flexreserve.arrays import Floats
from flexreserve.readers.rows import MINUTE_US, SERIES, Ints, group_numbers, microseconds, runs

LONGEST_MINUTES = 60.0
_USUAL_MINUTES = (5, 10, 15, 30)
_ROWS_TO_COARSEN = 24


def infer_minutes(rows: pd.DataFrame, labelled_by_end: bool) -> Floats:
    """Each row's length in minutes, from the spacing of its series; NaN where a series has one time only."""
    times, series = microseconds(rows["time"]), group_numbers(rows, [*SERIES, "part"])
    order = np.argsort(series, kind="stable")
    minutes = np.empty(len(rows))
    for run in runs(series[order]):
        members = order[run]
        distinct, position = np.unique(times[members], return_inverse=True)
        minutes[members] = series_minutes(distinct, labelled_by_end)[position]
    issued = ((rows["kind"] == "forecast") & rows["issue_time"].notna()).to_numpy()
    if issued.any():
        issue = group_numbers(rows[issued], [*SERIES, "part", "issue_time"])
        minutes[issued] = np.fmax(minutes[issued], _issue_minutes(times[issued], issue))
    return minutes


def series_minutes(times_us: Ints, labelled_by_end: bool = False) -> Floats:
    """Lengths for sorted, distinct times: the distance to the neighbour, but at most the step in force.

    The step in force looks only backwards, once the opening rows have set it. It shortens at once and
    lengthens only after many evenly spaced rows, so missing rows stay a gap.
    """
    gaps = np.diff(times_us)
    if not len(gaps):
        return np.full(len(times_us), np.nan)
    spacing = gaps / MINUTE_US
    repeated = spacing[1:][gaps[1:] == gaps[:-1]]
    step = min(repeated[0] if len(repeated) else spacing.min(), LONGEST_MINUTES)
    in_force = np.empty(len(gaps))
    for run in runs(gaps):
        gap, count = spacing[run.start], run.stop - run.start
        if gap < step and (count > 1 or gap in _USUAL_MINUTES):
            step = gap
        in_force[run] = step
        if step < gap <= LONGEST_MINUTES and count > _ROWS_TO_COARSEN:
            step = in_force[run.start + _ROWS_TO_COARSEN : run.stop] = gap
    lengths = np.minimum(spacing, in_force)
    return np.append(lengths[0], lengths) if labelled_by_end else np.append(lengths, step)


def _issue_minutes(times_us: Ints, issue: Ints) -> Floats:
    """The closest spacing within each row's issue, which may be coarser than other issues of its times."""
    order = np.lexsort((times_us, issue))
    gaps = np.append(np.diff(times_us[order]) / MINUTE_US, np.nan)
    gaps[(np.append(np.diff(issue[order]), 1) != 0) | (gaps == 0)] = np.nan
    by_issue = pd.Series(gaps).groupby(issue[order])
    closest = by_issue.transform("min")
    minutes = np.empty(len(order))
    minutes[order] = closest.where((by_issue.transform("count") > 1) & (closest <= LONGEST_MINUTES))
    return minutes
