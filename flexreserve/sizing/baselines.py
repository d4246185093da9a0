"""Rules in common use, which look at net load as a whole."""

from dataclasses import replace
from functools import partial

import numpy as np

from flexreserve.arrays import Bools, Floats
from flexreserve.errors import InputError
from flexreserve.sizing.convolution import net_load
from flexreserve.sizing.density import NET, Densities, Density, Method, noted
from flexreserve.sizing.distributions import from_samples
from flexreserve.sizing.history import Sampling, conditional
from flexreserve.sizing.samples import empirical
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import Settings


def all_errors(view: ZoneSeries) -> Densities:
    """Every interval gets the distribution of all net-load errors in the history."""
    errors_mw = view.net_errors_mw()
    known = _known(errors_mw)
    rows = np.zeros(len(view.clock[view.today]), dtype=np.int64)
    return {
        NET: noted(from_samples(errors_mw[known].reshape(1, -1))[rows], source="history", samples=known.sum())
    }


def same_hour_errors(view: ZoneSeries, settings: Settings) -> Densities:
    """Net-load errors of the same local hour in the last `histogram_days` that have any."""
    errors_mw, clock = view.net_errors_mw(), view.clock
    known = _known(errors_mw)
    days = clock.day[known]
    oldest = days[np.flatnonzero(np.diff(days, prepend=0))][-settings.histogram_days :][0]
    known &= clock.day >= oldest
    hour = clock.hour.astype(float)
    sampling = Sampling(k=2, estimate=partial(empirical, linear=True))
    return {NET: conditional("hour", hour[known], errors_mw[known], hour[view.today], sampling)}


def three_plus_five(view: ZoneSeries) -> Floats:
    """3% of forecast load plus 5% of every other forecast, in MW.

    An interval without a forecast takes the larger of the nearest ones before and after it.
    """
    reserve_mw = np.zeros(len(view.clock[view.today]))
    for resource in view.resources.values():
        forecast_mw = resource.forecast_mw[view.today]
        forecast_mw = np.abs(forecast_mw) if resource.traits.free else forecast_mw.clip(0)
        given = np.flatnonzero(np.isfinite(forecast_mw))
        rows = np.arange(len(forecast_mw))
        before = given[(np.searchsorted(given, rows, side="right") - 1).clip(0)]
        after = given[np.searchsorted(given, rows).clip(None, len(given) - 1)]
        reserve_mw += resource.traits.fixed_share * np.maximum(forecast_mw[before], forecast_mw[after])
    return reserve_mw


def _with_fallbacks(view: ZoneSeries, densities: Densities) -> Density:
    """Net-load errors from history, plus the fallback of any resource too new to be in that history."""
    errors = net_load(
        {name: density.errors for name, density in densities.items()}, signs={NET: 1, **view.signs}
    )
    return noted(errors, source="net-load history" if list(densities) == [NET] else "convolution")


def _known(errors_mw: Floats) -> Bools:
    known: Bools = np.asarray(np.isfinite(errors_mw).any(axis=1))
    if not known.any():
        raise InputError(
            "no past interval has a forecast and an actual for every resource; give more history"
        )
    return known


STATIC = Method(
    reads=lambda settings, step: (),
    fit=lambda view, settings: {NET: {}},
    densities=lambda view, fit, settings: all_errors(view),
    combine=lambda view, fit, densities, settings: _with_fallbacks(view, densities),
    uses_bands=False,
)
HISTOGRAM = replace(
    STATIC,
    reads=lambda settings, step: settings.histogram_days,
    densities=lambda view, fit, settings: same_hour_errors(view, settings),
)
THREE_PLUS_FIVE = replace(STATIC, fixed_reserve=three_plus_five)
