"""Tables that may foretell an error's size: the usual deviation, and what moves its logarithm."""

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
_MOST_BEHIND = 2.0  # the most that the last days' deviation can be of the usual one
_FLAT_DAYS = 10  # of evidence that every hour has the same spread


def deviations(traits: Traits, days: Days, errors_mw: Floats, error: Floats) -> tuple[Floats, Floats]:
    """How far errors fell from the month's mean on every day, and how far is usual on the wanted days.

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
    # In a fit, the first days borrow from a later one: measured against next to nothing, they look wild.
    warm = min(int(np.searchsorted(seen[:, 0], _WARM_UP_DAYS)), days.per_view - 1)
    usual[:warm] = usual[warm]
    return deviation, usual


def unrest(days: Days, deviation: Floats, usual: Floats) -> Tables:
    level = day_mean(usual)
    whole_day = day_mean(deviation)
    return {
        (RECENT_SPREAD, "last days"): np.log(0.3 + smooth(days.recent(deviation, 3), 2) / usual),
        (RECENT_SPREAD, "last day's mean"): np.log(0.3 + days.before(whole_day, days.lag) / level),
        (RECENT_SPREAD, "week's mean"): np.log(0.3 + days.recent(whole_day, WEEK) / level),
        (RECENT_SPREAD, "time of day"): np.log(usual / level),
    }


def movement(days: Days, forecast: Floats, slope: Floats, bias: Tables) -> Tables:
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
