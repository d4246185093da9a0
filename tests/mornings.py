"""Bad mornings on a synthetic grid of two zones: the fault, and the rung that each area should go down to."""

from typing import NamedTuple

import pandas as pd

from tests.grids import make_grid, on

DAY = "2024-10-27"


class Morning(NamedTuple):
    forecasts: pd.DataFrame
    actuals: pd.DataFrame
    rung: int
    cause: str
    areas: tuple = ("West", "SYSTEM")


def sound(resources=("load", "wind"), days=35):
    """So many days, of which the last is the one after DAY."""
    first = pd.Timestamp(DAY) - pd.Timedelta(days=days - 2)
    return make_grid(str(first.date()), days, zones=["East", "West"], resources=resources)


def west(frame, resource=None):
    return (frame["zone"] == "West") & (frame["resource"] == (resource or frame["resource"]))


def scaled(frame, rows, factor):
    return frame.assign(mw=frame["mw"].where(~rows, frame["mw"] * factor))


def no_forecast_for_one_zone():
    forecasts, actuals = sound()
    return Morning(forecasts[~(west(forecasts) & on(forecasts, DAY, "2025"))], actuals, 3, "no forecast")


def no_forecast_at_all():
    forecasts, actuals = sound()
    return Morning(
        forecasts[~on(forecasts, DAY, "2025")], actuals, 3, "no forecast", ("East", "West", "SYSTEM")
    )


def late_forecast():
    forecasts, actuals = sound()
    issued = forecasts["time"].dt.normalize() - pd.Timedelta(hours=12)
    late = pd.Timestamp("2024-10-26 18:20", tz=issued.dt.tz)
    forecasts = forecasts.assign(issue_time=issued.mask(west(forecasts) & on(forecasts, DAY), late))
    return Morning(forecasts, actuals, 3, "late: issued 2024-10-26 18:20")


def forecast_in_kw():
    forecasts, actuals = sound()
    return Morning(
        scaled(forecasts, west(forecasts, "load") & on(forecasts, DAY), 1000), actuals, 3, "another unit"
    )


def forecast_in_kw_for_a_month():
    forecasts, actuals = sound(days=70)
    rows = west(forecasts, "load") & on(forecasts, "2024-09-27", "2025")
    return Morning(scaled(forecasts, rows, 1000), actuals, 3, "another unit")


def actuals_dead_for_40_days():
    forecasts, actuals = sound(days=70)
    return Morning(forecasts, actuals[~(west(actuals) & on(actuals, "2024-09-16", "2025"))], 3, "stale")


def shifted_clock():
    forecasts, actuals = sound()
    late = actuals["time"] + pd.to_timedelta(west(actuals, "load").astype(int), unit="h")
    return Morning(forecasts, actuals.assign(time=late), 2, "clock is shifted")


def zone_three_days_old():
    forecasts, actuals = (frame[~(west(frame) & on(frame, "2024", "2024-10-23"))] for frame in sound())
    return Morning(forecasts, actuals, 4, "history is too short")


def first_solar_plant():
    forecasts, actuals = (
        frame[(frame["resource"] != "solar") | (west(frame) & on(frame, DAY, "2025"))]
        for frame in sound(["load", "wind", "solar"])
    )
    return Morning(forecasts, actuals, 4, "history is too short")


MORNINGS = (
    no_forecast_for_one_zone,
    no_forecast_at_all,
    late_forecast,
    forecast_in_kw,
    forecast_in_kw_for_a_month,
    actuals_dead_for_40_days,
    shifted_clock,
    zone_three_days_old,
    first_solar_plant,
)
