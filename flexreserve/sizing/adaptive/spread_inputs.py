"""Predictors of an error's size: the usual deviation in MW, and what moves its logarithm."""

import numpy as np

from flexreserve.arrays import Floats, ratio
from flexreserve.sizing.adaptive.days import MONTH, WEEK, Days, day_before, day_mean, interval_mean, smooth
from flexreserve.sizing.adaptive.predictors import (
    FORECAST_LEVEL,
    FORECAST_RAMP,
    RECENT_SPREAD,
    UNUSUAL_FORECAST,
    Tables,
)
from flexreserve.sizing.traits import Traits

_WARM_UP_DAYS = 14
_MOST_BEHIND = 2.0  # the usual deviation is raised to at least 1 / 2 of that of the last few days
_FLAT_DAYS = 10  # with this many days of history, each hour's spread is half its own and half the day's


def deviations(traits: Traits, days: Days, errors_mw: Floats, error: Floats) -> tuple[Floats, Floats]:
    """Each error's distance from the month's mean error, and the usual distance on each wanted day, in MW.

    `errors_mw` has shape (views, days, slots, J), and `error` is its mean in each slot.
    """
    seen = days.seen(error)
    expected_mw = days.running(error, MONTH, days.lag)
    expected_mw[np.isnan(expected_mw)] = 0
    deviation = interval_mean(np.abs(errors_mw - expected_mw[..., None]))
    usual = smooth(days.recent(deviation, MONTH), 1)
    if not traits.sunlit:
        usual += _FLAT_DAYS / (seen + _FLAT_DAYS) * (day_mean(usual) - usual)
    lately = ratio(days.recent(day_mean(deviation), 3), day_mean(usual))
    usual *= np.fmax(lately / _MOST_BEHIND, 1)
    # The first days of a fit have too little history for a usual deviation, so they take a later day's.
    warm = min(int(np.searchsorted(seen[:, 0], _WARM_UP_DAYS)), days.per_view - 1)
    usual[:warm] = usual[warm]
    return deviation, usual


def unrest(days: Days, deviation: Floats, usual: Floats) -> Tables:
    """How large the last days' errors were against the usual ones, as logarithms."""
    level = day_mean(usual)
    whole_day = day_mean(deviation)
    return {
        (RECENT_SPREAD, "last days"): np.log(0.3 + smooth(days.recent(deviation, 3), 2) / usual),
        (RECENT_SPREAD, "last day's mean"): np.log(0.3 + days.before(whole_day, days.lag) / level),
        (RECENT_SPREAD, "week's mean"): np.log(0.3 + days.recent(whole_day, WEEK) / level),
        (RECENT_SPREAD, "time of day"): np.log(usual / level),
    }


def movement(days: Days, forecast: Floats, slope: Floats, bias: Tables) -> Tables:
    """How high, how steep and how unusual the forecast is against the last month's, as logarithms."""
    size = np.abs(forecast)
    norm = days.recent(size, MONTH)
    pad = 0.05 * day_mean(norm)
    steep = np.abs(slope)
    usual_steep = days.recent(day_mean(steep), MONTH)
    change = days.views(day_mean(np.abs(forecast - day_before(forecast)))).copy()
    change[:, 0] = np.nan  # the day before is not in the view
    usual_change = days.recent(change, MONTH)
    inputs = {
        (FORECAST_LEVEL, "against the month"): np.log(0.01 + ratio(size[days.wanted] + pad, norm + pad)),
        (FORECAST_RAMP, "size"): np.log(0.5 + ratio(smooth(steep[days.wanted], 1), usual_steep)),
        (FORECAST_RAMP, "day's mean size"): np.log(0.2 + ratio(day_mean(steep[days.wanted]), usual_steep)),
    }
    for label in ((UNUSUAL_FORECAST, "against yesterday"), (UNUSUAL_FORECAST, "against the day type")):
        inputs[label] = np.log(0.5 + ratio(smooth(np.abs(bias[label]), 2), usual_change))
    return inputs
