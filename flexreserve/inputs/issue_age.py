"""Forecasts that are older than usual.

If a feed stops, its last file may still cover several days ahead. Only the issue time then shows the fault.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flexreserve.inputs.daily import daily_median, earlier, trailing_quantile
from flexreserve.local_days import local_days
from flexreserve.sizing.series import Clock

_WEEKS = 4


def old_issues(issue_time: NDArray[np.datetime64], clock: Clock) -> dict[int, str]:
    """A message for each day whose forecast was mostly issued at least a day earlier than usual."""
    dated = ~np.isnat(issue_time)
    if not dated.any():
        return {}
    age_days = np.full(len(clock), np.nan)
    age_days[dated] = clock.day[dated] - local_days(
        pd.Series(issue_time[dated]).dt.tz_localize("UTC"), clock.timezone
    )
    daily = daily_median(age_days, clock)
    # A vendor may rest at the weekend, so each weekday may be as old as it was in most of the last weeks.
    weekly = np.sort([np.nan_to_num(earlier(daily, 7 * weeks)) for weeks in range(1, _WEEKS + 1)], axis=0)[-2]
    usual = np.maximum(earlier(trailing_quantile(daily, 7 * _WEEKS, 0.5, at_least=7), 1), weekly)
    return {
        int(clock.day[0] + at): f"the forecast is an old issue: {daily[at]:.0f} days before delivery, "
        f"where {usual[at]:.0f} is usual"
        for at in np.flatnonzero(daily >= usual + 1)
    }
