"""A method's steps on one series, each from what was known at its day's deadline."""

from collections.abc import Mapping, Sequence

import numpy as np

from flexreserve.arrays import Columns
from flexreserve.sizing.density import NET, Densities, Density, Fit, Track, joined
from flexreserve.sizing.distributions import concatenate, stretch
from flexreserve.sizing.methods import METHODS
from flexreserve.sizing.rules import reserves, shortfall_risk
from flexreserve.sizing.series import ZoneSeries, known_for, without_actuals
from flexreserve.sizing.settings import Settings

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


def week_densities(series: ZoneSeries, days: Sequence[int], fit: Fit, settings: Settings) -> list[Densities]:
    """Each resource's error distributions for days that share a fit."""
    method = METHODS[settings.method]
    if method.densities_of_days is not None:
        return method.densities_of_days(series, days, fit, settings)
    return [method.densities(known_for(series, day, settings), fit, settings) for day in days]


def week_nets(
    series: ZoneSeries, densities: Mapping[int, Densities], fit: Fit, settings: Settings
) -> list[Density]:
    """Net-load error distributions for days that share a fit, flagged with every fallback behind them."""
    days = list(densities)
    span = series[series.clock.rows(days[0], days[-1])]
    view = without_actuals(span[np.isin(span.clock.day, days)], 0)
    parts = {name: joined([densities[day][name] for day in days]) for name in densities[days[0]]}
    net = METHODS[settings.method].combine(view, fit, parts, settings)
    flags = {name: part.notes["flag"] for name, part in parts.items()} | {"": net.notes["flag"]}
    if NET in parts:
        for name, resource in view.resources.items():
            flags.setdefault(name, np.where(np.isnan(resource.forecast_mw), "no forecast", ""))
    for row in np.flatnonzero(np.any([flag != "" for flag in flags.values()], axis=0)):
        own = {name: flag[row] for name, flag in flags.items() if flag[row]}
        net.notes["flag"][row] = "; ".join(f"{name}: {flag}" if name else flag for name, flag in own.items())
    return [net[view.clock.rows(day, day)] for day in days]


def day_densities(series: ZoneSeries, day: int, fit: Fit, settings: Settings) -> Densities:
    return week_densities(series, [day], fit, settings)[0]


def day_net(series: ZoneSeries, day: int, fit: Fit, densities: Densities, settings: Settings) -> Density:
    return week_nets(series, {day: densities}, fit, settings)[0]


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


def _track(series: ZoneSeries, nets: Mapping[int, Density]) -> Track:
    days = sorted(nets)
    rows = np.isin(series.clock.day, days)
    return Track(
        series.clock.day[rows], concatenate([nets[day].errors for day in days]), series.net_errors_mw()[rows]
    )
