"""What is known the day before, as the inputs of the bias and the spread.

An input is named "driver: detail". `explain` adds up the MW of each driver's inputs.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from flexreserve.arrays import Bools, Floats, Ints
from flexreserve.sizing.adaptive.days import RANGE_DAYS, Days, day_mean, ramp, ratio, smooth
from flexreserve.sizing.adaptive.level import levels
from flexreserve.sizing.bands import at_scores
from flexreserve.sizing.history import dark
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import NET_LOAD_SIGN

RECENT_ERRORS = "recent errors"
WEEK, MONTH = 5, 20  # half-lives in days
OUTLIER = 3.0  # times the 98th percentile of deviations: seven standard deviations of a normal error
_LEVEL_KNOTS = np.array([0, 0.15, 0.4, 0.7, 1])
_BAND_SCORES = ndtri([0.1, 0.5, 0.9])
_MEAN_DEVIATION_PER_BAND = 0.311  # of a normal error, per P90 - P10
_TINY_MW = 1e-9
_WARM_UP_DAYS = 14
_MOST_BEHIND = 2.0  # the most that the last days' deviation can be of the usual one
_FLAT_DAYS = 10  # of evidence that every hour has the same spread


@dataclass(frozen=True)
class Inputs:
    """Named columns, shape (names, intervals). NaN is unknown."""

    names: list[str]
    values: Floats

    def __getitem__(self, rows: Ints) -> "Inputs":
        return Inputs(self.names, self.values.take(rows, axis=1))


@dataclass(frozen=True)
class Drivers:
    """One resource's inputs for a run of intervals."""

    bias: Inputs
    spread: Inputs  # of the spread's logarithm
    lean: Inputs  # of how much wider the upper half is than the lower
    centre_mw: Floats  # the vendor's median less the point forecast; 0 without bands
    level_mw: Floats  # what errors from that centre have lately lain about
    usual_mw: Floats  # the mean deviation that the spread starts from: the recent one, or the band's
    errors_mw: Floats  # (intervals, J), from the centre and the level, with outliers pulled in
    usable: Bools  # has a forecast and any band that it needs, and is not solar at night
    moved: int | None  # the ordinal of the day on which the level last moved

    def __getitem__(self, rows: Ints) -> "Drivers":
        return replace(self, **{name: own[rows] for name, own in vars(self).items() if name != "moved"})


def drivers(name: str, view: ZoneSeries, days: Days, *, banded: bool) -> Drivers:
    """A resource's inputs on the wanted days. `banded` starts from the vendor's quantiles."""
    resource = view.resources[name]
    centre_mw = np.zeros(len(view.clock))
    if banded:
        band_mw = at_scores(resource.levels, resource.quantiles_mw, _BAND_SCORES)
        centre_mw = band_mw[:, 1] - resource.forecast_mw
    usable = np.isfinite(resource.forecast_mw + centre_mw) & ~dark(name, resource)
    raw_mw = resource.errors_mw - centre_mw[:, None]
    level_mw, moved = np.zeros(len(usable)), None
    if name != "solar":  # whose errors follow the sun, and have no one level
        by_day, moved = levels(day_mean(days.whole(_interval_mean(raw_mw)))[:, 0])
        level_mw = by_day[view.clock.day - view.clock.day[0]]
        raw_mw -= level_mw[:, None]
    errors_mw = _tamed(raw_mw, usable, RANGE_DAYS * 1440 // view.clock.step_minutes)
    error = days.table(_interval_mean(errors_mw))
    whole = days.whole(resource.forecast_mw)
    forecast = days.thinned(whole)
    # Norms use the days whose errors are known, so that norm plus mean error is the mean actual.
    scored = days.table(np.where((errors_mw == raw_mw).any(axis=1), resource.forecast_mw, np.nan))
    today, slope = forecast[days.wanted], days.thinned(ramp(whole))
    low, high = days.span(forecast)
    position = ratio(today - low, high - low)
    knots = {
        f"forecast level: near {knot:.0%} of its range": np.interp(position, _LEVEL_KNOTS, own)
        for knot, own in zip(_LEVEL_KNOTS, np.eye(len(_LEVEL_KNOTS)), strict=True)
    }
    step_bias, step_spread = _revisions(days, whole)
    bias = (
        _recent_errors(days, error) | _forecast_news(days, forecast, scored, slope) | step_bias | _hours(days)
    )
    bias["forecast level: MW"] = today
    lean = {}
    if name == "load":
        bias |= _working_week(days, error) | _other_forecasts(view, days)
    else:
        # Near no output or full output, an error has room on one side only.
        bias |= {label: share * (high - low) for label, share in knots.items()}
        lean |= knots
        if "load" in view.resources:
            bias["surplus: output at low net load"] = today * _surplus(view, days)

    deviation, usual = _deviations(name, days, errors_mw, error)
    floor = 0.05 * day_mean(usual) + _TINY_MW
    usual += floor
    spread = _unrest(days, deviation, usual) | _movement(days, forecast, slope, bias) | knots
    spread |= step_spread | {"forecast level: day's mean": day_mean(position)}
    if banded:
        lower, median, upper = (days.table(column)[days.wanted] for column in band_mw.T)
        width = _MEAN_DEVIATION_PER_BAND * (upper - lower) + np.nan_to_num(floor, nan=_TINY_MW)
        past_width = days.recent(days.table(band_mw[:, 2] - band_mw[:, 0]), MONTH)
        bias["vendor's band: median"] = median - today
        spread["vendor's band: recent errors against it"] = np.log(usual / width)
        spread["vendor's band: recent fit"] = np.log(0.1 + ratio(day_mean(usual), day_mean(past_width)))
        lean["vendor's band: skew"] = (upper + lower - 2 * median) / width
        lean["vendor's band: median"] = (median - today) / width
        usual = width
    return Drivers(
        _columns(bias, days),
        _columns(spread, days),
        _columns(lean, days),
        centre_mw[days.rows],
        level_mw[days.rows],
        usual.ravel()[days.cells],
        errors_mw[days.rows],
        usable[days.rows] & np.isfinite(usual.ravel()[days.cells]),
        None if moved is None else int(view.clock.day[0]) + moved,
    )


def _deviations(name: str, days: Days, errors_mw: Floats, error: Floats) -> tuple[Floats, Floats]:
    """How far errors fell from the month's mean on every day, and how far is usual on the wanted days."""
    seen = days.seen(error)[days.wanted]
    expected_mw = days.spread_out(np.nan_to_num(days.running(error, MONTH, days.lag)))
    deviation = days.table(_interval_mean(np.abs(errors_mw - expected_mw[:, None])))
    usual = smooth(days.recent(deviation, MONTH), 1)
    if name != "solar":
        usual += _FLAT_DAYS / (seen[:, None] + _FLAT_DAYS) * (day_mean(usual) - usual)
    lately = ratio(days.recent(day_mean(deviation), 3), day_mean(usual))
    usual *= np.fmax(lately / _MOST_BEHIND, 1)
    # In a fit, the first days borrow from a later one: measured against next to nothing, they look wild.
    warm = min(int(np.searchsorted(seen, _WARM_UP_DAYS)), len(usual) - 1)
    usual[:warm] = usual[warm]
    return deviation, usual


def _recent_errors(days: Days, error: Floats) -> dict[str, Floats]:
    last, month = days.before(error, days.lag), days.recent(error, MONTH)
    latest = day_mean(last[:, -max(round(days.slots / 12), 1) :])
    surprise = latest - day_mean(month)
    angle = days.hour * np.pi / 12
    inputs = {
        "last day": last,
        "last day's mean": day_mean(last),
        "last two hours": latest,
        "last two hours, by night": surprise * np.cos(angle),
        "last two hours, by morning": surprise * np.sin(angle),
        "last two hours, fading": surprise * np.exp(-days.hour / 8),
        "week": days.recent(error, WEEK),
        "month": month,
        "month's mean": day_mean(month),
    }
    return {f"{RECENT_ERRORS}: {label}": values for label, values in inputs.items()}


def _forecast_news(days: Days, forecast: Floats, scored: Floats, slope: Floats) -> dict[str, Floats]:
    """A forecast that departs from recent days, or moves fast, tends to overshoot or to be mistimed."""
    today, slope = forecast[days.wanted], slope[days.wanted]
    week, yesterday = today - days.recent(scored, WEEK), today - days.before(forecast, 1)
    cos, sin = np.cos(days.hour * np.pi / 12), np.sin(days.hour * np.pi / 12)
    return {
        "unusual forecast: against yesterday": yesterday,
        "unusual forecast: against yesterday, day's mean": day_mean(yesterday),
        "unusual forecast: yesterday's change": day_mean(days.before(forecast, 1) - days.before(forecast, 2)),
        "unusual forecast: against the week": week,
        "unusual forecast: against the week, day's mean": day_mean(week),
        "unusual forecast: against the week, by night": week * cos,
        "unusual forecast: against the week, by morning": week * sin,
        "unusual forecast: against the month": today - days.recent(scored, MONTH),
        "unusual forecast: against the day type": today - days.recent(scored, 10, "day type"),
        "forecast ramp: per hour": slope,
        "forecast ramp: by night": slope * cos,
        "forecast ramp: by morning": slope * sin,
        "forecast ramp: over hours": smooth(slope, 3),
    } | {f"forecast ramp: peak or trough, {hours} h": smooth(today, hours) - today for hours in (1, 2, 5)}


def _revisions(days: Days, forecast: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Inputs of the bias and of the spread from the step at midnight, where one issue meets the next.

    The step shows how far the forecaster changed its mind on news that is later than any actual here.
    """
    if days.slots < 12:
        return {}, {}
    evening = np.concatenate([np.full((1, 2), np.nan), forecast[:-1, -2:]])
    step = 1.5 * (forecast[:, :1] - evening[:, 1:]) - 0.5 * (forecast[:, 1:2] - evening[:, :1])
    step -= days.running(step, MONTH, 1)
    usual = days.recent(np.abs(step), MONTH)
    steps = {
        "revision at midnight: today": step[days.wanted],
        "revision at midnight: yesterday": days.before(step, 1),
    }
    fading = {"revision at midnight: fading": step[days.wanted] * np.exp(-days.hour / 6)}
    return steps | fading, {label: np.log(0.5 + ratio(np.abs(mw), usual)) for label, mw in steps.items()}


def _hours(days: Days) -> dict[str, Floats]:
    return {
        f"calendar: {wave.__name__} {hours} h": wave(2 * np.pi * days.hour / hours)
        for hours in (24, 12)
        for wave in (np.cos, np.sin)
    }


def _working_week(days: Days, error: Floats) -> dict[str, Floats]:
    named = {"Monday": 0, "Friday": 4, "Saturday": 5, "Sunday": 6}
    weekend = (days.weekday >= 5) - 2 / 7
    return {
        f"{RECENT_ERRORS}: same day type": days.recent(error, 10, "day type"),
        f"{RECENT_ERRORS}: same weekday": days.recent(error, 28, "weekday"),
        **{f"calendar: {label}": (days.weekday == number) * 1.0 for label, number in named.items()},
        **{f"{label}, weekend": wave * weekend for label, wave in _hours(days).items()},
    }


def _other_forecasts(view: ZoneSeries, days: Days) -> dict[str, Floats]:
    """Generation behind the meter shows as an error of load."""
    tables = {name: days.table(part.forecast_mw) for name, part in view.resources.items() if name != "load"}
    return {
        f"{name} forecast: against the month": table[days.wanted] - days.recent(table, MONTH)
        for name, table in tables.items()
    }


def _surplus(view: ZoneSeries, days: Days) -> Floats:
    """How deep net load is forecast to lie in the lowest third of its range, where output is curtailed."""
    net = days.table(
        np.sum([NET_LOAD_SIGN[name] * r.forecast_mw for name, r in view.resources.items()], axis=0)
    )
    low, high = days.span(net)
    return np.maximum(1 / 3 - ratio(net[days.wanted] - low, high - low), 0)


def _unrest(days: Days, deviation: Floats, usual: Floats) -> dict[str, Floats]:
    level = day_mean(usual)
    whole_day = day_mean(deviation)
    return {
        "recent spread: last days": np.log(0.3 + smooth(days.recent(deviation, 3), 2) / usual),
        "recent spread: last day's mean": np.log(0.3 + days.before(whole_day, days.lag) / level),
        "recent spread: week's mean": np.log(0.3 + days.recent(whole_day, WEEK) / level),
        "recent spread: time of day": np.log(usual / level),
    }


def _movement(days: Days, forecast: Floats, slope: Floats, bias: Mapping[str, Floats]) -> dict[str, Floats]:
    size = np.abs(forecast)
    norm = days.recent(size, MONTH)
    pad = 0.05 * day_mean(norm)
    steep = np.abs(slope)
    usual_steep = days.recent(day_mean(steep), MONTH)
    usual_change = days.recent(day_mean(np.abs(np.diff(forecast, axis=0, prepend=np.nan))), MONTH)
    inputs = {
        "forecast level: against the month": np.log(0.01 + ratio(size[days.wanted] + pad, norm + pad)),
        "forecast ramp: size": np.log(0.5 + ratio(smooth(steep[days.wanted], 1), usual_steep)),
        "forecast ramp: day's mean size": np.log(0.2 + ratio(day_mean(steep[days.wanted]), usual_steep)),
    }
    for label in ("against yesterday", "against the day type"):
        key = f"unusual forecast: {label}"
        inputs[key] = np.log(0.5 + ratio(smooth(np.abs(bias[key]), 2), usual_change))
    return inputs


def _interval_mean(fine: Floats) -> Floats:
    return fine[:, 0] if fine.shape[1] == 1 else day_mean(fine)[:, 0]


def _tamed(errors_mw: Floats, usable: Bools, recent_rows: int) -> Floats:
    """Errors with outliers pulled in. What lasts for days widens the limit, and so counts in full."""
    known = errors_mw[usable]
    known = known[known == known]
    if not len(known):
        return errors_mw
    middle = np.partition(known, len(known) // 2)[len(known) // 2]
    away = np.abs(known - middle)
    away = away[away > 0]
    if not len(away):
        return errors_mw
    samples = away, away[-recent_rows * errors_mw.shape[1] :]
    limit = OUTLIER * max(np.partition(x, at := int(0.98 * (len(x) - 1)))[at] for x in samples)
    return errors_mw.clip(middle - limit, middle + limit)


def _columns(tables: Mapping[str, Floats], days: Days) -> Inputs:
    stacked = np.empty((len(tables), len(days.weekday), days.slots))
    for layer, table in zip(stacked, tables.values(), strict=True):
        layer[:] = table
    return Inputs(
        list(tables), stacked.reshape(len(tables), len(days.weekday) * days.slots).take(days.cells, axis=1)
    )
