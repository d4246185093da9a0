"""What is known of a resource before delivery, gathered as predictors of its error's bias and spread."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from flexreserve.arrays import Bools, Floats, Ints, ratio
from flexreserve.sizing.adaptive import bias_inputs
from flexreserve.sizing.adaptive.days import MONTH, RANGE_DAYS, Days, day_mean, interval_mean, ramp
from flexreserve.sizing.adaptive.level import levels
from flexreserve.sizing.adaptive.predictors import (
    CALENDAR,
    FORECAST_LEVEL,
    RECENT_SPREAD,
    SURPLUS,
    UNUSUAL_FORECAST,
    VENDORS_BAND,
    Predictors,
    Tables,
    stacked,
)
from flexreserve.sizing.adaptive.spread_inputs import deviations, movement, unrest
from flexreserve.sizing.bands import at_scores
from flexreserve.sizing.history import dark
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.traits import Traits

OUTLIER = 3.0  # times the 98th percentile of deviations: seven standard deviations of a normal error
_LEVEL_KNOTS = np.array([0, 0.15, 0.4, 0.7, 1])
# One predictor for each knot: 1 where the forecast is at that knot, and falling to 0 at the next ones.
_KNOT_PEAKS = {
    (FORECAST_LEVEL, f"near {knot:.0%} of its range"): 1.0 * (knot == _LEVEL_KNOTS) for knot in _LEVEL_KNOTS
}
_BAND_SCORES = ndtri([0.1, 0.5, 0.9])
_MEAN_DEVIATION_PER_BAND = 0.311  # of a normal error, per P90 - P10
_TINY_MW = 1e-9


@dataclass(frozen=True)
class Scene:
    """What a resource's errors are measured from, and the limits at which its outliers are clipped."""

    centre_mw: Floats  # (intervals,), the vendor's median less the point forecast
    level_mw: Floats  # (views, days), the lasting level of the errors
    low_mw: Floats  # (views,)
    high_mw: Floats

    def tamed(self, days: Days, errors_mw: Floats) -> Floats:
        """Each interval's mean error less centre and level, clipped: shape (views, days, all slots)."""
        table = days.views(days.whole(interval_mean(errors_mw) - self.centre_mw)) - self.level_mw[..., None]
        tamed: Floats = table.clip(self.low_mw[:, None, None], self.high_mw[:, None, None])
        return tamed


@dataclass(frozen=True)
class Drivers:
    """All that the model needs of one resource, for a run of intervals."""

    bias: Predictors
    spread: Predictors  # of the spread's logarithm
    lean: Predictors  # of how much wider the upper half is than the lower
    centre_mw: Floats  # the vendor's median less the point forecast; 0 without bands
    level_mw: Floats  # the lasting level of the errors, measured from that centre
    usual_mw: Floats  # the mean deviation that the spread starts from: the recent one, or the band's
    errors_mw: Floats  # (intervals, J), less the centre and the level, with outliers clipped
    usable: Bools  # has a forecast and any band that it needs, and is not solar at night
    moved: Ints  # the ordinal of the day on which the level last moved, or 0
    scale: Floats  # 1, or less soon after a fresh actual: the error has had little time to move
    scene: Scene

    def __getitem__(self, rows: Ints | slice) -> "Drivers":
        return replace(self, **{name: values[rows] for name, values in vars(self).items() if name != "scene"})


def drivers(name: str, view: ZoneSeries, days: Days, *, banded: bool) -> Drivers:
    """A resource's predictors on the wanted days. If `banded`, they start from the vendor's quantiles."""
    resource = view.resources[name]
    traits = resource.traits
    centre_mw = np.zeros(len(view.clock))
    if banded:
        band_mw = at_scores(resource.levels, resource.quantiles_mw, _BAND_SCORES)
        centre_mw = band_mw[:, 1] - resource.forecast_mw
    usable = np.isfinite(resource.forecast_mw + centre_mw) & ~dark(resource)
    raw_mw = resource.errors_mw - centre_mw[:, None]
    level_mw, moved, low_mw, high_mw = _levels_and_limits(
        traits, raw_mw, usable, days, view.clock.step_minutes
    )
    scene = Scene(centre_mw, level_mw, low_mw, high_mw)
    centred_mw = days.views(days.table(raw_mw)) - level_mw[..., None, None]
    errors_mw = centred_mw.clip(low_mw[:, None, None, None], high_mw[:, None, None, None])
    error = interval_mean(errors_mw)

    whole = days.whole(resource.forecast_mw)
    forecast = days.thinned(whole)
    # Past forecasts are averaged only where their errors count, so that both means cover the same days.
    scored = np.where((errors_mw == centred_mw).any(axis=3), days.views(forecast), np.nan)
    today, slope = forecast[days.wanted], days.thinned(ramp(whole))
    low, high = days.span(forecast)
    position = ratio(today - low, high - low)
    knots = {label: np.interp(position, _LEVEL_KNOTS, peak) for label, peak in _KNOT_PEAKS.items()}
    step_bias, step_spread = bias_inputs.revisions(days, whole)
    bias = bias_inputs.recent_errors(days, error) | bias_inputs.forecast_news(days, forecast, scored, slope)
    bias |= step_bias | bias_inputs.time_of_day(days) | {(FORECAST_LEVEL, "MW"): today}
    lean: Tables = {}
    others = {} if traits.output else bias_inputs.other_forecasts(name, view, days)
    if not traits.output:
        bias |= bias_inputs.working_week(days, error) | others
    else:
        # Near no output or full output, an error has room on one side only.
        bias |= {label: share * (high - low) for label, share in knots.items()}
        lean |= knots
        if any(part.traits.demand for part in view.resources.values()):
            bias[SURPLUS, "output at low net load"] = today * bias_inputs.surplus(view, days)

    deviation, usual = deviations(traits, days, errors_mw, error)
    floor = 0.05 * day_mean(usual) + _TINY_MW
    usual += floor
    spread = unrest(days, deviation, usual) | movement(days, forecast, slope, bias) | knots
    spread |= step_spread | {(FORECAST_LEVEL, "day's mean"): day_mean(position)}
    if traits.free:
        spread |= others
    # A calm or a rough month is partly chance. This predictor lets the spread return toward the year's.
    spread[RECENT_SPREAD, "level"] = np.log(day_mean(usual))
    for label in ("against the week", "against yesterday"):
        spread[UNUSUAL_FORECAST, f"{label}, with its sign"] = bias[UNUSUAL_FORECAST, label] / usual
    if not traits.output:
        spread |= {
            (CALENDAR, "weekend"): (days.weekday >= 5).astype(float),
            (CALENDAR, "Monday"): (days.weekday == 0).astype(float),
        }
    if banded:
        lower, median, upper = (days.table(column)[days.wanted] for column in band_mw.T)
        width = _MEAN_DEVIATION_PER_BAND * (upper - lower) + np.nan_to_num(floor, nan=_TINY_MW)
        past_width = days.recent(days.table(band_mw[:, 2] - band_mw[:, 0]), MONTH)
        bias[VENDORS_BAND, "median"] = median - today
        spread[VENDORS_BAND, "recent errors against it"] = np.log(usual / width)
        spread[VENDORS_BAND, "recent fit"] = np.log(0.1 + ratio(day_mean(usual), day_mean(past_width)))
        lean[VENDORS_BAND, "skew"] = (upper + lower - 2 * median) / width
        lean[VENDORS_BAND, "median"] = (median - today) / width
        usual = width
    day = days.cells // days.slots
    level_mw, of_view = days.on_wanted(level_mw)[day, 0], day // days.per_view
    usual_mw = usual.ravel()[days.cells]
    return Drivers(
        bias=stacked(bias, days),
        spread=stacked(spread, days),
        lean=stacked(lean, days),
        centre_mw=centre_mw[days.rows],
        level_mw=level_mw,
        usual_mw=usual_mw,
        errors_mw=(raw_mw[days.rows] - level_mw[:, None]).clip(low_mw[of_view, None], high_mw[of_view, None]),
        usable=usable[days.rows] & np.isfinite(usual_mw),
        moved=moved[of_view],
        scale=np.ones(len(usual_mw)),
        scene=scene,
    )


def _levels_and_limits(
    traits: Traits, raw_mw: Floats, usable: Bools, days: Days, step_minutes: int
) -> tuple[Floats, Ints, Floats, Floats]:
    """For each view: its days' levels, the day of the last move or 0, and the outliers' two limits."""
    daily_mw = days.views(interval_mean(days.whole(interval_mean(raw_mw)))).copy()
    daily_mw[:, -days.lag :] = np.nan
    level_mw, moved = np.zeros(daily_mw.shape), np.zeros(len(daily_mw), dtype=np.int64)
    limits_mw = np.empty((2, len(daily_mw)))
    known = (usable[:, None] & (raw_mw == raw_mw)).ravel()
    known_mw, day = raw_mw.ravel()[known], days.day.repeat(raw_mw.shape[1])[known]
    recent_count = RANGE_DAYS * 1440 // step_minutes * raw_mw.shape[1]
    for view, view_mw in enumerate(daily_mw):
        if not traits.sunlit:  # solar's errors follow the sun, and have no one level
            level_mw[view], start = levels(view_mw)
            moved[view] = 0 if start is None else days.origin + view + start
        seen = slice(*day.searchsorted([view, view + days.window - days.lag]))
        limits_mw[:, view] = _limits(known_mw[seen] - level_mw[view].take(day[seen] - view), recent_count)
    return level_mw, moved, limits_mw[0], limits_mw[1]


def _limits(errors_mw: Floats, recent_count: int) -> tuple[float, float]:
    """The low and high limit at which outliers are clipped.

    Large errors that last for days widen the limits, and so are not clipped.
    """
    if not len(errors_mw):
        return -np.inf, np.inf
    middle = _ranked(errors_mw, len(errors_mw) // 2)
    away = np.abs(errors_mw - middle)
    away = away[away > 0]
    if not len(away):
        return -np.inf, np.inf
    samples = [away, away[-recent_count:]] if len(away) > recent_count else [away]
    limit = OUTLIER * max(_ranked(sample, int(0.98 * (len(sample) - 1))) for sample in samples)
    return middle - limit, middle + limit


def _ranked(values: Floats, rank: int) -> float:
    """The value that sorting would put at that position."""
    return float(np.partition(values, rank)[rank])
