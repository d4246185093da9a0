"""Demand curves and scenarios from frames. They need no Prefect and touch no file."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, Unpack

import pandas as pd

from flexreserve.api import DataWarning, ingest_frames
from flexreserve.arrays import Floats
from flexreserve.chain import scenarios
from flexreserve.chain.day_errors import DayErrors, sized_errors
from flexreserve.chain.in_memory import checked, sized
from flexreserve.chain.plan import failures
from flexreserve.chain.zone import Zone
from flexreserve.errors import InputError
from flexreserve.exports.curves import DEFAULT_STEPS, Pricing, curves_of
from flexreserve.exports.notes import flag_lines
from flexreserve.inputs.survey import day_range
from flexreserve.keywords import MarketSettings, lists_settings
from flexreserve.local_days import day_text


@lists_settings
def demand_curves(
    forecasts: pd.DataFrame | None,
    actuals: pd.DataFrame,
    *,
    timezone: str,
    day: date | str,
    last_day: date | str | None = None,
    price_short: float,
    price_long: float,
    steps: int = DEFAULT_STEPS,
    floor_up_mw: float = 0,
    floor_down_mw: float = 0,
    **settings: Unpack[MarketSettings],
) -> pd.DataFrame:
    """Price each step of reserve by the shortfall or surplus that it is expected to prevent.

    A step's price is the price of a MWh uncovered, times the fall in risk across the step, over its width.
    Flags come as a `DataWarning`.

    Args:
        forecasts: Past forecasts and those of the days to size: `time, zone, resource, mw`, and optionally
            `issue_time` and quantiles such as `q10`. None if no resource has a forecast.
        actuals: What was measured: `time, zone, resource, mw`, at the forecasts' step or finer.
        timezone: The time zone of a delivery day, such as "Europe/Berlin".
        day: The delivery day, such as "2024-10-27".
        last_day: The last of several delivery days. Default: `day`.
        price_short: What a MWh of shortfall costs, in any currency.
        price_long: What a MWh of surplus costs, in the same currency.
        steps: The number of equal steps in a curve, from 1 to 100.
        floor_up_mw: Upward MW that are due whatever the price. They are a first step at the full price.
        floor_down_mw: The same downward.
        fallback: Give a flagged figure where a check would stop a day.
        outages: The units that may trip, with the columns of `units.csv`.
        **settings: The settings of a study, as for `size_reserves`. See `SizingSettings`.

    Returns:
        One row for each step: `time, zone, direction, from_mw, to_mw, price`. The price is for one MW held
        for an hour.
    """
    pricing = Pricing(price_short, price_long, steps, floor_up_mw, floor_down_mw)
    zones = _sized(forecasts, actuals, timezone, day_range(day, last_day or day), settings)
    days = [own for zone in zones for own in sized_errors(zone)]
    _warn(days)
    return pd.concat([curves_of(own, pricing) for own in days], ignore_index=True)


@lists_settings
def draw_scenarios(
    forecasts: pd.DataFrame | None,
    actuals: pd.DataFrame,
    *,
    timezone: str,
    day: date | str,
    last_day: date | str | None = None,
    count: int = 200,
    seed: int = 0,
    **settings: Unpack[MarketSettings],
) -> pd.DataFrame:
    """Draw equally likely days of net-load forecast errors, correlated between intervals and zones.

    Each day is drawn separately. Flags, and a history too short to show the correlations, come as a
    `DataWarning`.

    Args:
        forecasts: Past forecasts and those of the days to size: `time, zone, resource, mw`, and optionally
            `issue_time` and quantiles such as `q10`. None if no resource has a forecast.
        actuals: What was measured: `time, zone, resource, mw`, at the forecasts' step or finer.
        timezone: The time zone of a delivery day, such as "Europe/Berlin".
        day: The delivery day, such as "2024-10-27".
        last_day: The last of several delivery days. Default: `day`.
        count: The number of scenarios, at most 10,000.
        seed: The same seed, zones and data give the same scenarios.
        fallback: Draw from a fallback's distribution where a check would stop a day.
        outages: Accepted as in `size_reserves`, but the scenarios never hold trips.
        **settings: The settings of a study, as for `size_reserves`. See `SizingSettings`.

    Returns:
        `scenario, time, zone, error_mw`. The error is positive when the area is short.
    """
    scenarios.require_draws(count, seed)
    days = day_range(day, last_day or day)
    errors: dict[int, list[DayErrors]] = {own: [] for own in days}
    pasts: dict[int, dict[str, Floats]] = {own: {} for own in days}
    for zone in _sized(forecasts, actuals, timezone, days, settings, count):
        for own, of_day in zip(zone.epoch.days, sized_errors(zone), strict=True):
            errors[own].append(of_day)
            pasts[own][zone.name] = scenarios.past_levels(zone, own)
    drawn = [scenarios.draw(errors[own], pasts[own], count, seed) for own in days]
    _warn([own for zones in errors.values() for own in zones], drawn[0].history_notes())
    return pd.concat([own.frame() for own in drawn], ignore_index=True)


def _sized(
    forecasts: pd.DataFrame | None,
    actuals: pd.DataFrame,
    timezone: str,
    days: Sequence[int],
    settings: Mapping[str, Any],
    count: int = 0,
) -> Iterator[Zone]:
    """Each zone in turn, sized; for a `count` of scenarios, with past days' distributions too."""
    named = {name: value for name, value in settings.items() if name != "outages"}
    given = ingest_frames(forecasts, actuals, timezone, named, settings.get("outages"))
    study = given.study
    recent_days = scenarios.recent_days(study) if count else 0
    zones = checked(given.rows, given.holdings, study, days, given.unused, given.units, recent_days)
    for name, _, day, reason in failures(zones, days):
        raise InputError(f"{day_text(day)} cannot be sized. {name}: {reason}")
    if count:
        zone_days = sum(len(zone.epoch.days) for zone in zones)
        scenarios.require_draws(count, 0, zone_days * 1440 // (study.step_minutes or 60))
    while zones:  # each is let go once it is used
        sized(zone := zones.pop(0))
        yield zone


def _warn(days: Sequence[DayErrors], notes: Iterable[str] = ()) -> None:
    for line in (*notes, *flag_lines(pd.concat([day.flags for day in days]))):
        warnings.warn(line, DataWarning, stacklevel=3)
