"""Day after day as in operation: the steps that the pipeline caches, and a walk through them in memory."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flexreserve.sizing.density import NET, Densities, Density, Fit, Track
from flexreserve.sizing.distributions import concatenate, stretch
from flexreserve.sizing.methods import METHODS
from flexreserve.sizing.rules import reserves, shortfall_risk
from flexreserve.sizing.series import ZoneSeries, known_for
from flexreserve.sizing.settings import Settings

Columns = dict[str, NDArray[Any]]
_DAYS_AT_ONCE = 16


def refit_day(day: int) -> int:
    """The Monday whose fit a day uses. Days are date ordinals."""
    return day - (day - 1) % 7


def lead_in_days(settings: Settings) -> int:
    """How many days before a delivery day its result can depend on."""
    return METHODS[settings.method].calibration_days + 6 + settings.actuals_lag_days + settings.history_days


def with_track_days(days: Sequence[int], settings: Settings) -> list[int]:
    """The days, and the earlier ones whose misses calibrate them."""
    span = METHODS[settings.method].calibration_days
    earlier = (range(day - span, day - settings.actuals_lag_days + 1) for day in days)
    return sorted(set(days).union(*earlier))


def fit_week(series: ZoneSeries, monday: int, settings: Settings) -> Fit:
    """The selection or model fit that a week's days share."""
    return METHODS[settings.method].fit(known_for(series, monday, settings), settings)


def day_densities(series: ZoneSeries, day: int, fit: Fit, settings: Settings) -> Densities:
    """Each resource's error distributions for a day."""
    return METHODS[settings.method].densities(known_for(series, day, settings), fit, settings)


def day_net(series: ZoneSeries, day: int, fit: Fit, densities: Densities, settings: Settings) -> Density:
    """A day's net-load error distributions, flagged with every fallback behind them."""
    view = known_for(series, day, settings)
    net = METHODS[settings.method].combine(view, fit, densities, settings)
    flags = {name: density.notes["flag"] for name, density in densities.items()} | {"": net.notes["flag"]}
    if NET in densities:
        for name, resource in view.resources.items():
            flags.setdefault(name, np.where(np.isnan(resource.forecast_mw[view.today]), "no forecast", ""))
    if not any((flag != "").any() for flag in flags.values()):
        return net
    joined = [
        "; ".join(f"{name}: {flag}" if name else flag for name, flag in zip(flags, row, strict=True) if flag)
        for row in zip(*flags.values(), strict=True)
    ]
    return Density(net.errors, {**net.notes, "flag": np.array(joined, dtype=object)}, net.terms_mw)


def size_days(
    series: ZoneSeries, days: Sequence[int], nets: Mapping[int, Density], settings: Settings
) -> dict[int, Columns]:
    """Each day's reserves and risks, from the net distributions of `with_track_days` that could be made."""
    method = METHODS[settings.method]
    starts = np.cumsum([0, *(len(nets[day].errors) for day in days)])
    ups, downs = np.ones(starts[-1]), np.ones(starts[-1])
    flags: Sequence[str] = [""] * len(days)
    if method.calibrate is not None:
        ups, downs, flags = method.calibrate(_track(series, nets), np.array(days), settings)
    sized = {}
    for start in range(0, len(days), _DAYS_AT_ONCE):
        batch = slice(start, start + _DAYS_AT_ONCE)
        counts = [len(nets[day].errors) for day in days[batch]]
        rows = slice(starts[start], starts[start] + sum(counts))
        stretch_up, stretch_down = ups[rows], downs[rows]
        errors = concatenate([nets[day].errors for day in days[batch]])
        if method.calibrate is not None:
            errors = stretch(errors, stretch_up, stretch_down)
        if method.fixed_reserve is None:
            up_mw, down_mw = reserves(errors, settings.rule)
        else:
            up_mw = down_mw = np.concatenate(
                [method.fixed_reserve(known_for(series, day, settings)) for day in days[batch]]
            )
        columns = {
            "up_mw": up_mw.round(3),
            "down_mw": down_mw.round(3),
            "risk_short_mw": shortfall_risk(errors, up_mw).round(6),
            "risk_long_mw": shortfall_risk(-errors, down_mw).round(6),
            "stretch_up": stretch_up,
            "stretch_down": stretch_down,
        }
        for day, flag, stop, count in zip(days[batch], flags[batch], np.cumsum(counts), counts, strict=True):
            own = nets[day].notes["flag"]
            sized[day] = {
                "time": series.clock.time[series.clock.rows(day, day)],
                **{name: values[stop - count : stop] for name, values in columns.items()},
                "flag": np.where(own == "", flag, own + f"; {flag}") if flag else own,
            }
    return sized


def walk_forward(
    series: ZoneSeries, days: Sequence[int], sizeable: set[int], settings: Settings
) -> pd.DataFrame:
    """Reserves for the given days, each from what was known at its deadline.

    `sizeable` holds the days, earlier ones too, whose inputs allow a distribution.
    """
    fits: dict[int, Fit] = {}
    nets = {}
    for day in with_track_days(days, settings):
        if day in sizeable:
            monday = refit_day(day)
            if monday not in fits:
                fits[monday] = fit_week(series, monday, settings)
            densities = day_densities(series, day, fits[monday], settings)
            nets[day] = day_net(series, day, fits[monday], densities, settings)
    sized = list(size_days(series, days, nets, settings).values())
    frame = pd.DataFrame({name: np.concatenate([columns[name] for columns in sized]) for name in sized[0]})
    frame["time"] = frame["time"].dt.tz_localize("UTC")
    frame.insert(1, "zone", series.zone)
    frame.insert(2, "method", settings.method)
    return frame


def _track(series: ZoneSeries, nets: Mapping[int, Density]) -> Track:
    days = sorted(nets)
    rows = np.isin(series.clock.day, days)
    return Track(
        series.clock.day[rows], concatenate([nets[day].errors for day in days]), series.net_errors_mw()[rows]
    )
