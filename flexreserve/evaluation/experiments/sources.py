"""Net-load distributions from any mix of probabilistic forecasts and history."""

import numpy as np

from flexreserve.arrays import Bools
from flexreserve.sizing.bands import band_errors, usable
from flexreserve.sizing.convolution import net_load
from flexreserve.sizing.distributions import Distributions
from flexreserve.sizing.history import Sampling, from_history, score_resource
from flexreserve.sizing.selection import best
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import RESOURCES, Settings


def offered_sources(series: ZoneSeries) -> str:
    """A letter each for load, wind and solar: P if it has quantiles, D if not, - if the zone lacks it."""
    letters = {
        name: "P" if usable(part.quantiles_mw).any() else "D" for name, part in series.resources.items()
    }
    return "".join(letters.get(name, "-") for name in RESOURCES)


def whole_days(series: ZoneSeries) -> Bools:
    """The intervals of days on which no resource lacks a forecast, or quantiles that it has on others."""
    given = np.ones(len(series.clock), dtype=bool)
    for resource in series.resources.values():
        banded = usable(resource.quantiles_mw)
        given &= np.isfinite(resource.forecast_mw) & (banded | ~banded.any())
    return ~np.isin(series.clock.day, series.clock.day[~given])


def mixed_errors(series: ZoneSeries, rows: Bools, sources: str, settings: Settings) -> Distributions:
    """Distributions for `rows`, of `whole_days`. A resource uses its quantiles if it is P and offers them."""
    sampling = Sampling(settings.neighbours(series.clock.step_minutes), settings.binning, settings.bins)
    errors = {}
    for name, asked, offered in zip(RESOURCES, sources, offered_sources(series), strict=True):
        if asked == offered == "P":
            errors[name] = band_errors(name, series.resources[name])[rows]
        elif resource := series.resources.get(name):
            chosen = best(score_resource(name, resource, series.clock, settings.criterion))
            errors[name] = from_history(name, resource, series.clock, rows, chosen, sampling).errors
    return net_load(errors)
