"""Backtest frames and zone series made from plain numbers."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from flexreserve.sizing.series import Resource, ZoneSeries, make_clock


def backtest_frame(errors_mw, reserves_mw, zone="A", start="2024-01-01", timezone="UTC"):
    """Hourly errors, one or several each, against {method: (up, down)}. Predicted risks are 1 and 2 MW."""
    times = pd.date_range(start, periods=len(errors_mw), freq="h", tz=timezone)
    shared = {"time": times.tz_convert("UTC"), "day": times.date, "zone": zone}
    shared |= {"risk_short_mw": 1.0, "risk_long_mw": 2.0}
    shared["errors_mw"] = [np.atleast_1d(row).astype(float) for row in errors_mw]
    return pd.concat(
        pd.DataFrame(shared | {"method": method, "up_mw": up_mw, "down_mw": down_mw})
        for method, (up_mw, down_mw) in reserves_mw.items()
    )


def hourly_clock(days, start=date(2024, 1, 1), timezone="UTC"):
    return make_clock(start, start + timedelta(days - 1), timezone, 60)


def resource(errors_mw, forecast_mw=5000.0, sd_mw=None):
    """A resource with these errors; with `sd_mw`, also the P10 and P90 of a normal forecast."""
    errors_mw = np.asarray(errors_mw, dtype=float)
    forecast_mw = np.broadcast_to(forecast_mw, errors_mw.shape).astype(float)
    levels, scores = ([], []) if sd_mw is None else ([0.1, 0.9], [-1.2815516, 1.2815516])
    quantiles_mw = forecast_mw[:, None] + np.outer(1.0 if sd_mw is None else sd_mw, scores)
    unknown = np.full(len(errors_mw), np.nan)
    return Resource(
        forecast_mw, forecast_mw + errors_mw, errors_mw[:, None], np.array(levels), quantiles_mw, unknown
    )


def zone(clock, name="A", **resources):
    return ZoneSeries(name, clock, resources)
