"""The last fallback, which takes a resource's error to be a fixed share of its forecast."""

import numpy as np

from flexreserve.arrays import Floats, ratio
from flexreserve.inputs.mismatch import WIDEST_FOOTPRINT
from flexreserve.sizing.series import Clock, Resource, ZoneSeries

_RECENT_DAYS = 7
_LARGEST_ZONE_MW = 200_000


def share_sd_mw(name: str, raw: ZoneSeries, clean: ZoneSeries) -> Floats:
    """The standard deviation of a resource's errors in each interval of the views' last day.

    An interval without a sound forecast takes the last week's largest reading at that hour. If forecasts and
    actuals disagree on their unit, the larger is used, unless it is over 200,000 MW.
    """
    clock, resource = raw.clock, raw.resources[name]
    traits = resource.traits
    if not traits.forecast:  # its own readings are all there is to go by
        return np.full(len(clock[raw.today]), _profile(clean.resources[name].actual_mw, clock).max() / 2)
    profiles = [_profile(mw, clock) for mw in (resource.forecast_mw, resource.actual_mw)]
    stand_in_mw = max(profiles, key=lambda mw: mw.max() if mw.max() < _LARGEST_ZONE_MW else -mw.max())
    level_mw = np.abs(clean.resources[name].forecast_mw[clean.today])
    level_mw = np.where(level_mw < _LARGEST_ZONE_MW, level_mw, stand_in_mw[clock.hour[raw.today]])
    # A low wind or solar forecast can be as far off as a high one, so it is raised halfway to the week's.
    usual_mw = _profile(clean.resources[name].forecast_mw, clock)
    if not traits.demand and usual_mw.max() < _LARGEST_ZONE_MW:
        level_mw = (level_mw + usual_mw[clock.hour[raw.today]].clip(level_mw)) / 2
    sd_mw: Floats = max(traits.fallback_share, _share_so_far(resource) if traits.demand else 0) * level_mw
    return sd_mw


def _share_so_far(resource: Resource) -> float:
    """The errors' standard deviation over the forecast, from the few that are recorded; 0 with none."""
    factors = ratio(resource.actual_mw, resource.forecast_mw)
    factors = factors[(factors > 1 / WIDEST_FOOTPRINT) & (factors < WIDEST_FOOTPRINT)]
    return 1.48 * float(np.median(np.abs(factors - 1))) if len(factors) else 0.0


def _profile(values_mw: Floats, clock: Clock) -> Floats:
    """The largest size at each hour, over the last days that have values."""
    known = np.isfinite(values_mw)
    known &= np.isin(clock.day, np.unique(clock.day[known])[-_RECENT_DAYS:])
    largest_mw = np.full(24, np.nan)
    np.fmax.at(largest_mw, clock.hour[known], np.abs(values_mw[known]))
    largest_mw[np.isnan(largest_mw)] = np.fmax.reduce(largest_mw, initial=0)
    return largest_mw
