"""Rules in common use, which look at net load as a whole."""

from dataclasses import replace
from functools import partial

import numpy as np

from flexreserve.arrays import Bools, Floats
from flexreserve.errors import InputError
from flexreserve.sizing.convolution import convolve
from flexreserve.sizing.density import NET, Densities, Density, Method, noted
from flexreserve.sizing.distributions import from_samples
from flexreserve.sizing.history import Sampling, conditional
from flexreserve.sizing.samples import empirical
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import NET_LOAD_SIGN, Settings

SHARES_OF_FORECAST = {"load": 0.03, "wind": 0.05, "solar": 0.05}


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
    """3% of forecast load plus 5% of forecast wind and solar, in MW.

    An interval without a forecast takes the larger of the nearest ones before and after it.
    """
    reserve_mw = np.zeros(len(view.clock[view.today]))
    for name, resource in view.resources.items():
        forecast_mw = resource.forecast_mw[view.today]
        given = np.flatnonzero(np.isfinite(forecast_mw))
        rows = np.arange(len(forecast_mw))
        before = given[(np.searchsorted(given, rows, side="right") - 1).clip(0)]
        after = given[np.searchsorted(given, rows).clip(None, len(given) - 1)]
        reserve_mw += SHARES_OF_FORECAST[name] * np.maximum(forecast_mw[before], forecast_mw[after]).clip(0)
    return reserve_mw


def _with_fallbacks(densities: Densities) -> Density:
    """Net load's history, and any resource that is too new to be in it."""
    parts = [-own.errors if NET_LOAD_SIGN.get(name, 1) < 0 else own.errors for name, own in densities.items()]
    return noted(convolve(parts), source="net-load history" if list(densities) == [NET] else "convolution")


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
    combine=lambda view, fit, densities, settings: _with_fallbacks(densities),
    uses_bands=False,
)
HISTOGRAM = replace(
    STATIC,
    reads=lambda settings, step: settings.histogram_days,
    densities=lambda view, fit, settings: same_hour_errors(view, settings),
)
THREE_PLUS_FIVE = replace(STATIC, fixed_reserve=three_plus_five)
