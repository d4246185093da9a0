"""Forecast and actual tables of a synthetic system, in the native format."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from flexreserve.arrays import Floats
from flexreserve.errors import InputError
from flexreserve.local_days import day_start
from flexreserve.synthetic.resources import MODELS
from flexreserve.synthetic.truth import Truth
from flexreserve.synthetic.weather import Weather, persistent_noise
from flexreserve.synthetic.zones import PAPER_ZONES, sizes_mw, zone_names

START = date(2019, 1, 1)
TIMEZONE = "America/New_York"
ERROR_MEMORY_HOURS = 5.0
ERROR_SHARED = 0.4  # correlation between two zones' normal draws for one resource
_FLICKER = {"load": 0.004, "wind": 0.05, "solar": 0.07}  # within an interval, as a share of output
_PERCENTILES = np.arange(1, 100)


@dataclass(frozen=True)
class SyntheticSystem:
    """Native tables, with the truth behind them. `truth[zone, resource]` has one row per `times`."""

    forecasts: pd.DataFrame
    actuals: pd.DataFrame
    capacity_mw: dict[str, dict[str, float]]
    truth: dict[tuple[str, str], Truth]
    times: pd.DatetimeIndex
    timezone: str


def generate(
    days: int,
    seed: int = 0,
    zones: int | Sequence[str] = PAPER_ZONES,
    step_minutes: int = 60,
    actual_minutes: int = 5,
    start: date = START,
    timezone: str = TIMEZONE,
    quantiles: bool = True,
) -> SyntheticSystem:
    """Make up the forecasts and actuals of a system whose true error distributions are known.

    A zone's data depend on neither the other zones nor the length: a longer run begins with a shorter one.

    Args:
        days: The number of local days.
        seed: The same seed gives the same data.
        zones: The zones' names, or how many. Default: eleven, named A to K.
        step_minutes: The step of the forecasts. It must divide an hour.
        actual_minutes: The step of the actuals. It must divide `step_minutes`.
        start: The first day.
        timezone: The time zone of a day.
        quantiles: Give the forecasts their true percentiles in MW, `q1` to `q99`.

    Returns:
        A `SyntheticSystem`, with the tables `forecasts` and `actuals`, `timezone` and `capacity_mw`.
    """
    parts = list(generate_zones(days, seed, zones, step_minutes, actual_minutes, start, timezone, quantiles))
    return SyntheticSystem(
        pd.concat([part.forecasts for part in parts], ignore_index=True),
        pd.concat([part.actuals for part in parts], ignore_index=True),
        {zone: mw for part in parts for zone, mw in part.capacity_mw.items()},
        {key: truth for part in parts for key, truth in part.truth.items()},
        parts[0].times,
        timezone,
    )


def generate_zones(
    days: int,
    seed: int = 0,
    zones: int | Sequence[str] = PAPER_ZONES,
    step_minutes: int = 60,
    actual_minutes: int = 5,
    start: date = START,
    timezone: str = TIMEZONE,
    quantiles: bool = True,
) -> Iterator[SyntheticSystem]:
    """As `generate`, one zone at a time, so that memory follows the size of a zone."""
    if days < 1 or seed < 0:
        raise InputError(f"days is {days} and seed is {seed}: give at least 1 day and a seed of 0 or more.")
    if min(step_minutes, actual_minutes) < 1 or 60 % step_minutes or step_minutes % actual_minutes:
        raise InputError(
            f"Steps of {step_minutes} and {actual_minutes} minutes do not nest: the forecast's step "
            "must divide an hour, and the actuals' step must divide the forecast's."
        )
    first, end = (day_start(day, timezone).tz_convert("UTC") for day in (start, start + timedelta(days)))
    times = pd.date_range(first, end, freq=f"{step_minutes}min", inclusive="left", unit="us")
    return (_zone(zone, seed, times, actual_minutes, timezone, quantiles) for zone in zone_names(zones))


def _zone(
    zone: str, seed: int, times: pd.DatetimeIndex, actual_minutes: int, timezone: str, quantiles: bool
) -> SyntheticSystem:
    step_minutes = (times[1] - times[0]) // pd.Timedelta(minutes=1)
    weather = Weather(seed, zone, len(times), step_minutes / 60)
    middles = (times + pd.Timedelta(minutes=step_minutes / 2)).tz_convert(timezone)
    parts = step_minutes // actual_minutes
    fine_times = pd.date_range(times[0], periods=len(times) * parts, freq=f"{actual_minutes}min", unit="us")
    sizes = sizes_mw(zone)
    forecasts, actuals, truths = [], [], {}
    for resource, size_mw in sizes.items():
        truth = truths[zone, resource] = MODELS[resource](size_mw, middles, weather)
        draws = weather.draw(f"{resource} error", ERROR_MEMORY_HOURS, ERROR_SHARED)
        mean_mw = truth.output_mw(draws[:, None])[:, 0]
        noise = persistent_noise(seed, f"{resource} flicker/{zone}", len(fine_times), 20 / actual_minutes)
        limit_mw = np.inf if resource == "load" else size_mw
        fine_mw = _within_intervals(mean_mw, _FLICKER[resource] * noise.reshape(-1, parts), limit_mw)
        actuals.append(_table(fine_times, zone, resource, fine_mw.ravel()))
        table = _table(times, zone, resource, truth.forecast_mw)
        if quantiles:
            bands_mw = truth.forecast_mw[:, None] + truth.error_quantiles_mw(_PERCENTILES / 100)
            table = table.join(pd.DataFrame(bands_mw.round(3), columns=[f"q{p}" for p in _PERCENTILES]))
        forecasts.append(table)
    capacity_mw = {zone: {resource: mw for resource, mw in sizes.items() if resource != "load"}}
    forecast_table, actual_table = (pd.concat(tables, ignore_index=True) for tables in (forecasts, actuals))
    return SyntheticSystem(forecast_table, actual_table, capacity_mw, truths, times, timezone)


def _within_intervals(mean_mw: Floats, flicker: Floats, limit_mw: float) -> Floats:
    """Fine values (intervals, parts) that ramp and flicker, yet keep each mean and stay in bounds."""
    ramp_mw = np.diff(mean_mw, prepend=mean_mw[0])[:, None] * np.arange(flicker.shape[1]) / flicker.shape[1]
    swing_mw = ramp_mw + mean_mw[:, None] * flicker
    swing_mw -= swing_mw.mean(axis=1, keepdims=True)
    room_mw = np.minimum(mean_mw, limit_mw - mean_mw)
    shrink = np.minimum(1, room_mw / np.maximum(np.abs(swing_mw).max(axis=1), 1e-9))
    return np.asarray(np.clip(mean_mw[:, None] + shrink[:, None] * swing_mw, 0, limit_mw))


def _table(times: pd.DatetimeIndex, zone: str, resource: str, mw: Floats) -> pd.DataFrame:
    return pd.DataFrame({"time": times, "zone": zone, "resource": resource, "mw": mw.round(3)})
