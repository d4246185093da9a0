"""Predictors of an error's sign and so of the bias. Each is a table of the wanted days by their slots."""

import numpy as np

from flexreserve.arrays import Floats, ratio
from flexreserve.sizing.adaptive.days import MONTH, WEEK, Days, day_before, day_mean, smooth
from flexreserve.sizing.adaptive.predictors import (
    CALENDAR,
    FORECAST_RAMP,
    RECENT_ERRORS,
    REVISION,
    UNUSUAL_FORECAST,
    Driver,
    Tables,
)
from flexreserve.sizing.series import ZoneSeries


def recent_errors(days: Days, error: Floats) -> Tables:
    """Errors persist: those of the last known day, week and month, and their shape over the day."""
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
    return {(RECENT_ERRORS, label): values for label, values in inputs.items()}


def forecast_news(days: Days, forecast: Floats, scored: Floats, slope: Floats) -> Tables:
    """A forecast that departs from recent days, or moves fast, tends to overshoot or to be mistimed.

    `scored` is the forecast where its error is known, and `slope` is its ramp in MW per hour.
    """
    today, slope = forecast[days.wanted], slope[days.wanted]
    week, yesterday = today - days.recent(scored, WEEK), today - days.before(forecast, 1)
    cos, sin = np.cos(days.hour * np.pi / 12), np.sin(days.hour * np.pi / 12)
    return {
        (UNUSUAL_FORECAST, "against yesterday"): yesterday,
        (UNUSUAL_FORECAST, "against yesterday, day's mean"): day_mean(yesterday),
        (UNUSUAL_FORECAST, "yesterday's change"): day_mean(
            days.before(forecast, 1) - days.before(forecast, 2)
        ),
        (UNUSUAL_FORECAST, "against the week"): week,
        (UNUSUAL_FORECAST, "against the week, day's mean"): day_mean(week),
        (UNUSUAL_FORECAST, "against the week, by night"): week * cos,
        (UNUSUAL_FORECAST, "against the week, by morning"): week * sin,
        (UNUSUAL_FORECAST, "against the month"): today - days.recent(scored, MONTH),
        (UNUSUAL_FORECAST, "against the day type"): today - days.recent(scored, 10, "day type"),
        (FORECAST_RAMP, "per hour"): slope,
        (FORECAST_RAMP, "by night"): slope * cos,
        (FORECAST_RAMP, "by morning"): slope * sin,
        (FORECAST_RAMP, "over hours"): smooth(slope, 3),
    } | {(FORECAST_RAMP, f"peak or trough, {hours} h"): smooth(today, hours) - today for hours in (1, 2, 5)}


def revisions(days: Days, forecast: Floats) -> tuple[Tables, Tables]:
    """Predictors of the bias and of the spread from the forecast's jump at midnight.

    At midnight one issue of the forecast meets the next. The jump shows how far the forecaster changed its
    mind, on news that is later than any actual known here.
    """
    if days.slots < 12:
        return {}, {}
    evening = day_before(forecast[:, -2:])
    step = 1.5 * (forecast[:, :1] - evening[:, 1:]) - 0.5 * (forecast[:, 1:2] - evening[:, :1])
    step = days.views(step).copy()
    step[:, 0] = np.nan  # the evening before is not in the view
    step -= days.running(step, MONTH, 1)
    usual = days.recent(np.abs(step), MONTH)
    steps = {
        (REVISION, "today"): days.on_wanted(step),
        (REVISION, "yesterday"): days.before(step, 1),
    }
    fading = {(REVISION, "fading"): days.on_wanted(step) * np.exp(-days.hour / 6)}
    return steps | fading, {label: np.log(0.5 + ratio(np.abs(mw), usual)) for label, mw in steps.items()}


def time_of_day(days: Days) -> Tables:
    """Waves of 24 and 12 hours, from which a regression builds a daily pattern."""
    waves = {}
    for hours in (24, 12):
        angle = 2 * np.pi * days.hour / hours
        waves[CALENDAR, f"cos {hours} h"], waves[CALENDAR, f"sin {hours} h"] = np.cos(angle), np.sin(angle)
    return waves


def working_week(days: Days, error: Floats) -> Tables:
    """The day of the week, and the errors of like days. Wind and solar have no use for these."""
    named = {"Monday": 0, "Friday": 4, "Saturday": 5, "Sunday": 6}
    weekend = (days.weekday >= 5) - 2 / 7
    return {
        (RECENT_ERRORS, "same day type"): days.recent(error, 10, "day type"),
        (RECENT_ERRORS, "same weekday"): days.recent(error, 28, "weekday"),
        **{(CALENDAR, label): (days.weekday == number) * 1.0 for label, number in named.items()},
        **{
            (CALENDAR, f"{detail}, weekend"): wave * weekend
            for (_, detail), wave in time_of_day(days).items()
        },
    }


def other_forecasts(target: str, view: ZoneSeries, days: Days) -> Tables:
    """How unusual the forecasts of the resources other than `target` are.

    Solar behind the meter shows up as an error of load, and a flow between zones follows the wind.
    """
    others = {name: part for name, part in view.resources.items() if name != target and part.traits.forecast}
    tables = {name: days.table(part.forecast_mw) for name, part in others.items()}
    return {
        (Driver(f"{name} forecast"), "against the month"): table[days.wanted] - days.recent(table, MONTH)
        for name, table in tables.items()
    }


def surplus(view: ZoneSeries, days: Days) -> Floats:
    """How far forecast net load lies below a third of its recent range: 0 above that, and 1/3 at the bottom.

    Wind and solar are curtailed at low net load, so they then fall short of their forecasts.
    """
    tables = (part.traits.sign * days.table(part.forecast_mw) for part in view.resources.values())
    net = sum(tables, np.zeros((days.count, days.slots)))
    low, high = days.span(net)
    return np.maximum(1 / 3 - ratio(net[days.wanted] - low, high - low), 0)
