"""A run of days as an operator lives it: commit on the forecast, then dispatch against the actual wind."""

import numpy as np
import pandas as pd
from commitment import solve

FIXED, QUICK = "commitment fixed", "turbines may start"


def operate(
    fleet: pd.DataFrame,
    hours: pd.DataFrame,
    curves: pd.DataFrame | None = None,
    scenarios: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """One row for each kind of real-time dispatch. `hours` has `read_hours`' columns, `up_mw` and `down_mw`.

    Each day is committed from its own forecasts and the commitments before it, so no actual wind enters.
    `curves` and `scenarios` (`scenario, chance, time, error_mw`) have all the days.
    """
    ahead = hours.assign(renewable_mw=hours["pv_mw"] + hours["wind_forecast_mw"])
    on, days = None, []
    for _, day in ahead.groupby(ahead.index.date):
        curve = None if curves is None else curves[curves["time"].isin(day.index)]
        renewables = None if scenarios is None else _renewables_mw(day, scenarios)
        days.append(solve(fleet, day, before=on, curve=curve, scenarios=renewables))
        on = np.hstack([schedule.on for schedule in days])
    error_mw = hours["wind_forecast_mw"] - hours["wind_actual_mw"]
    # A commitment on scenarios has no reserve requirement to report.
    up_mw = np.concatenate([schedule.up_mw for schedule in days]).round(3)
    planned = {
        "up_mw": up_mw.mean() if scenarios is None else np.nan,
        "hours_short": (error_mw > up_mw).mean() if scenarios is None else np.nan,
        "seconds_a_day": np.mean([schedule.seconds for schedule in days]),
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


def _renewables_mw(day: pd.DataFrame, scenarios: pd.DataFrame) -> pd.DataFrame:
    of_day = scenarios[scenarios["time"].isin(day.index)]
    errors_mw = of_day.pivot(index=["scenario", "chance"], columns="time", values="error_mw").droplevel(0)
    # Net load's error is positive when the wind falls short.
    return (day["wind_forecast_mw"] - errors_mw).clip(lower=0) + day["pv_mw"]
