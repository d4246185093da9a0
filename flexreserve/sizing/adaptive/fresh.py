"""Predictors from the fresh actuals: those of the last hours before the run's cut-off.

The first model knows whole days only. A second model uses these predictors on the errors that the first one
leaves. If the last hours are missing, the first model serves alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from flexreserve.arrays import Floats, ratio
from flexreserve.sizing.adaptive.days import MONTH, WEEK, Days, day_mean, smooth
from flexreserve.sizing.adaptive.drivers import Drivers, Scene
from flexreserve.sizing.adaptive.predictors import FRESH_ACTUALS, Predictors, stacked
from flexreserve.sizing.series import Resource, ZoneSeries, due_fresh, leads
from flexreserve.timing import Timing

STALE_HOURS = 3  # if the newest actual is further behind the cut-off, the second model is not used
_FADES_HOURS = (2, 6, 24)
_SPREADING_HOURS = 6  # in which the variance about the newest error grows to 1 - 1 / e of its full size
_NEWEST = 0.1  # hours: a mean that fades so fast is simply the newest value


@dataclass(frozen=True)
class _Latest:
    """For each wanted day, its last whole known day and the partly known day after it, end to end."""

    whole: Floats  # the errors of every day
    norm: Floats  # the month's mean error in each slot of one day
    usual: Floats  # and the mean deviation from it
    surprise: Floats  # (days, 2 × slots), the two days' errors less the norm
    age_hours: Floats  # how long before the newest known error each slot lies

    def lately(self, values: Floats, hours: float, weights: Floats | float = 1.0) -> Floats:
        """The mean over the slots with a known error. Weights fall to 1 / e at an age of `hours`."""
        known = np.isfinite(values + self.surprise)
        weights = np.where(known, weights * np.exp(-self.age_hours.clip(0) / hours), 0)
        return ratio(np.nansum(weights * values, axis=1, keepdims=True), weights.sum(axis=1, keepdims=True))


def left_over(
    name: str, view: ZoneSeries, days: Days, first: Drivers, bias_mw: Floats, timing: Timing
) -> Drivers:
    """The second model's drivers, from the `first` model's and the bias that it predicted."""
    resource, clock, step_hours = view.resources[name], view.clock, view.clock.step_minutes / 60
    latest = _latest(resource, days, first.scene, step_hours)
    partial_age_hours = np.hsplit(latest.age_hours, 2)[1]
    ahead_hours = days.thinned(24 * (days.lag - 1) - partial_age_hours).clip(step_hours)
    due = days.before(days.whole(due_fresh(clock, timing).astype(float)), days.lag - 1) == 1
    late_hours = step_hours * (due & (partial_age_hours < 0)).sum(axis=1)
    prompt = (late_hours <= STALE_HOURS) & (partial_age_hours[:, 0] >= 0)

    fades = {f"fading in {hours} h": np.exp(-ahead_hours / hours) for hours in _FADES_HOURS}
    first_mw = np.zeros(ahead_hours.shape)
    first_mw.flat[days.cells] = np.nan_to_num(bias_mw)
    news = _news(resource, days, latest) | {"first model": first_mw}
    bias = {f"{label}, {how}": mw * fade for label, mw in news.items() for how, fade in fades.items()}
    nearness = np.sqrt(-np.expm1(-ahead_hours / _SPREADING_HOURS)).ravel()[days.cells]
    return replace(
        first,
        bias=_with(first.bias, bias | _day_news(days, latest), days),
        spread=_with(first.spread, _unrest(days, latest, fades["fading in 6 h"]) | fades, days),
        centre_mw=np.zeros(len(bias_mw)),
        level_mw=first.centre_mw + first.level_mw + bias_mw,
        usual_mw=first.usual_mw * nearness,
        errors_mw=first.errors_mw - bias_mw[:, None],
        usable=first.usable
        & prompt[days.cells // days.slots]
        & (leads(clock, timing)[days.rows] >= 0)
        & np.isfinite(bias_mw),
        scale=nearness,
    )


def _latest(resource: Resource, days: Days, scene: Scene, step_hours: float) -> _Latest:
    whole, partial = (scene.tamed(days, known.errors_mw) for known in (resource, resource.fresh()))
    norm = days.recent(whole, MONTH)
    usual = smooth(days.recent(np.abs(whole - np.nan_to_num(days.running(whole, MONTH, days.lag))), MONTH), 1)
    usual += 0.05 * day_mean(usual) + 1e-9
    surprise = np.hstack([days.before(whole, days.lag) - norm, days.before(partial, days.lag - 1) - norm])
    slot = np.arange(surprise.shape[1])
    newest = np.where(np.isfinite(surprise), slot, 0).max(axis=1, keepdims=True)
    return _Latest(whole, norm, usual, surprise, (newest - slot) * step_hours)


def _news(resource: Resource, days: Days, latest: _Latest) -> dict[str, Floats]:
    """Predictors of the bias whose effect fades, the further ahead an interval lies."""
    news = {f"last {hours} h": latest.lately(latest.surprise, hours) for hours in (_NEWEST, 1, 4)}
    # Solar's error at dawn is small in MW, so errors are also scaled by the usual deviation of their hour.
    usual = np.tile(latest.usual, 2)
    for hours in (1, 12):
        news[f"last {hours} h, to scale"] = days.thinned(latest.usual) * latest.lately(
            latest.surprise / usual, hours, usual**2
        )
    forecast = days.whole(resource.forecast_mw)
    past = [days.before(forecast, days.lag + back) for back in (1, 0, -1)]
    week = days.recent(forecast, WEEK)
    # A forecast that has since moved in an unusual way may have taken in the error, or may overshoot.
    for label, now, then in (
        ("the week", week, [week, week]),
        ("yesterday", days.before(forecast, 1), past[:2]),
    ):
        at_newest = latest.lately(np.hstack(past[1:]) - np.hstack(then), _NEWEST)
        news[f"forecast since, against {label}"] = days.thinned(forecast[days.wanted] - now) - at_newest
    return news | {"month's errors": days.thinned(latest.norm)}


def _day_news(days: Days, latest: _Latest) -> dict[str, Floats]:
    """Predictors of the bias whose effect lasts all day."""
    day, angle = latest.lately(latest.surprise, 8), days.hour * np.pi / 12
    news = {"day": day, "day, by night": day * np.cos(angle), "day, by morning": day * np.sin(angle)}
    if days.lag > 1:  # else the fresh hours are those of the wanted day itself
        same = np.nan_to_num(np.hsplit(latest.surprise, 2)[1])
        news |= {"same hour": days.thinned(same), "near that hour": days.thinned(smooth(same, 2))}
    return news


def _unrest(days: Days, latest: _Latest, soon: Floats) -> dict[str, Floats]:
    """Predictors of the spread: how large the last hours' errors were against the usual ones."""
    usual = np.tile(latest.usual, 2)
    sizes, steps = np.abs(latest.surprise) / usual, np.abs(np.diff(latest.surprise, prepend=np.nan))
    usual_step = days.recent(day_mean(np.abs(np.diff(latest.whole, prepend=np.nan))), MONTH)
    unrest = {
        "last hours": np.log(0.5 + latest.lately(sizes, 2, usual)),
        "last day": np.log(0.3 + latest.lately(sizes, 12, usual)),
        "steps": np.log(0.3 + ratio(latest.lately(steps, 6), usual_step)),
    }
    unrest |= {f"{label}, soon": table * soon for label, table in unrest.items()}
    if days.lag > 1:
        unrest["near that hour"] = days.thinned(np.log(0.3 + smooth(np.hsplit(sizes, 2)[1], 3)))
    return unrest


def _with(first: Predictors, tables: dict[str, Floats], days: Days) -> Predictors:
    """The first model's predictors, followed by these from the fresh actuals."""
    more = stacked({(FRESH_ACTUALS, detail): table for detail, table in tables.items()}, days)
    return Predictors(first.labels + more.labels, np.vstack([first.tables, more.tables]), first.cells)
