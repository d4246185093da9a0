"""A run of days as an operator lives it: commit on the forecast, then dispatch against the actual wind."""

import numpy as np
import pandas as pd
from commitment import solve

FIXED, QUICK = "commitment fixed", "turbines may start"


def operate(fleet: pd.DataFrame, hours: pd.DataFrame) -> pd.DataFrame:
    """One row for each kind of real-time dispatch. `hours` has `read_hours`' columns, `up_mw` and `down_mw`.

    Each day is committed from its own forecasts and the commitments before it, so no actual wind enters.
    """
    ahead = hours.assign(renewable_mw=hours["pv_mw"] + hours["wind_forecast_mw"])
    on, days = None, []
    for _, day in ahead.groupby(ahead.index.date):
        days.append(solve(fleet, day, before=on))
        on = np.hstack([schedule.on for schedule in days])
    error_mw = hours["wind_forecast_mw"] - hours["wind_actual_mw"]
    planned = {
        "up_mw": hours["up_mw"].mean(),
        "hours_short": (error_mw > hours["up_mw"]).mean(),
        "reserve_short_mwh": sum(schedule.reserve_short_mwh for schedule in days),
    }
    # In real time the reserve is released: this is what it was held for.
    actual = hours.assign(renewable_mw=hours["pv_mw"] + hours["wind_actual_mw"], up_mw=0, down_mw=0)
    with_turbines = np.where(fleet[["quick"]], fleet[["units"]], on)
    rows = []
    for dispatch, most_on in ((FIXED, on), (QUICK, with_turbines)):
        outcome = solve(fleet, actual, least_on=on, most_on=most_on)
        rows.append(
            {
                "dispatch": dispatch,
                **planned,
                "cost_usd": outcome.cost_usd,
                "unserved_mwh": outcome.unserved_mwh,
                "surplus_mwh": outcome.surplus_mwh,
                "gap_usd": sum(schedule.gap_usd for schedule in (*days, outcome)),
            }
        )
    return pd.DataFrame(rows)
