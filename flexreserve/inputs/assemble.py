"""A zone's series, put together from its resampled months."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from flexreserve.arrays import Floats
from flexreserve.inputs.daily import per_interval
from flexreserve.inputs.grid import Grid
from flexreserve.sizing.series import Clock, Resource, ZoneSeries, make_clock
from flexreserve.sizing.traits import Traits

_shared_clock = lru_cache(maxsize=4)(make_clock)  # every zone asks for the same clock


def clock_for(first: int, last: int, grid: Grid) -> Clock:
    """The study's intervals on the days with ordinals `first` to `last`."""
    return _shared_clock(*map(date.fromordinal, (first, last)), grid.timezone, grid.step_minutes or 60)


def zone_series(
    zone: str,
    clock: Clock,
    grid: Grid,
    traits: Mapping[str, Traits],
    pieces: Mapping[str, Mapping[int, Resource]],
    summed: Mapping[str, Sequence[str]],
) -> ZoneSeries:
    """Lay each resource's pieces, keyed by their first day, on one clock. What no piece covers is NaN.

    For a sum of zones, `summed` names each member's resources. Unless the study gives a capacity for the sum,
    it has the members' capacities added up.
    """
    fine = clock.step_minutes // (grid.fine_minutes or clock.step_minutes)
    resources = {}
    for name, by_day in pieces.items():
        levels = np.unique(np.concatenate([np.empty(0), *(piece.levels for piece in by_day.values())]))
        forecast_mw, actual_mw, errors_mw, quantiles_mw = (
            np.full((len(clock), *shape), np.nan) for shape in ((), (), (fine,), (len(levels),))
        )
        fresh_mw = np.full((len(clock), 1 + fine), np.nan) if grid.fresh else None
        for start, piece in zip(clock.day.searchsorted(list(by_day)).tolist(), by_day.values(), strict=True):
            rows = slice(start, start + len(piece.forecast_mw))
            forecast_mw[rows], actual_mw[rows] = piece.forecast_mw, piece.actual_mw
            errors_mw[rows] = piece.errors_mw
            if fresh_mw is not None:
                fresh_mw[rows] = piece.fresh_mw
            if len(piece.levels):
                quantiles_mw[rows, levels.searchsorted(piece.levels)] = piece.quantiles_mw
        if not traits[name].forecast:
            forecast_mw[:] = 0
        given = name in grid.capacity_mw.get(zone, {})
        members = [member for member, names in summed.items() if name in names and not given]
        capacity_mw = capacity(grid, members or [zone], name, clock)
        resources[name] = Resource(
            forecast_mw, actual_mw, errors_mw, levels, quantiles_mw, capacity_mw, traits[name], fresh_mw
        )
    return ZoneSeries(zone, clock, resources)


def capacity(grid: Grid, zones: Sequence[str], name: str, clock: Clock) -> Floats:
    """The zones' summed capacity for a resource in each interval; NaN where any is unknown."""
    days = np.arange(clock.day[0], clock.day[-1] + 1)
    total_mw = np.zeros(len(days))
    for zone in zones:
        from_day_mw = grid.capacity_mw.get(zone, {}).get(name)
        if not from_day_mw:
            return np.full(len(clock), np.nan)
        zone_mw = np.full(len(days), np.nan)
        for day, mw in sorted(from_day_mw.items()):
            zone_mw[days >= day.toordinal()] = mw
        total_mw += zone_mw
    return per_interval(total_mw, clock)
