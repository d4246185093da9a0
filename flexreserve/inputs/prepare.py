"""From rows to checked series in memory: what the pipeline's first stages do, without the store."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from flexreserve.inputs.assemble import capacity, clock_for, zone_series
from flexreserve.inputs.checks import ROW_CHECKS, active, outside
from flexreserve.inputs.faults import CONTEXT_DAYS, failed_rows, row_measures, without
from flexreserve.inputs.grid import Grid
from flexreserve.inputs.resample import align
from flexreserve.inputs.survey import Epoch
from flexreserve.inputs.system import DEPENDENCE_DAYS, sum_zones
from flexreserve.local_days import local_days
from flexreserve.sizing.series import SYSTEM, Clock, ZoneSeries
from flexreserve.sizing.settings import RESOURCES, Settings


@dataclass(frozen=True)
class Checked:
    """A zone's series as read, the rows that failed a check, and the series without them."""

    raw: ZoneSeries
    failed: pd.DataFrame
    clean: ZoneSeries


def members(epoch: Epoch) -> list[str]:
    """The zones to size on their own. The inputs' SYSTEM is one only where it stands alone."""
    return [zone for zone in epoch.zones if zone != SYSTEM] or list(epoch.zones)


def has_system(epoch: Epoch) -> bool:
    """Whether SYSTEM is added: with several zones, or with series of its own beside one."""
    return len(epoch.zones) > 1


def pooling_days(settings: Settings) -> int:
    """The days before its own that SYSTEM reads of the zones."""
    return DEPENDENCE_DAYS + settings.actuals_lag_days if "P" in settings.sources else 0


def with_system_capacity(series: ZoneSeries, epoch: Epoch, grid: Grid) -> ZoneSeries:
    """SYSTEM with the sum of the zones' capacities, for each resource that has none of its own."""
    resources = dict(series.resources)
    for name, resource in resources.items():
        zones = [zone for zone in members(epoch) if name in epoch.zones[zone]]
        if zones and name not in grid.capacity_mw.get(SYSTEM, {}):
            resources[name] = replace(resource, capacity_mw=capacity(grid, zones, name, series.clock))
    return replace(series, resources=resources)


def checked_zones(
    rows: pd.DataFrame, epoch: Epoch, first: int, grid: Grid, settings: Settings
) -> Iterator[Checked]:
    """Every zone and then SYSTEM, from the day with ordinal `first` to the epoch's last."""
    clock = clock_for(first - 2 * CONTEXT_DAYS - pooling_days(settings), epoch.days[-1], grid)
    rows = rows[local_days(rows["time"], grid.timezone) <= epoch.days[-1]]
    zones = {
        zone: _check(
            _aligned(rows[rows["zone"] == zone], zone, resources, clock, epoch, grid, settings), grid
        )
        for zone, resources in epoch.zones.items()
    }
    yield from (zones[zone] for zone in members(epoch))
    if has_system(epoch):
        given = zones[SYSTEM].clean if SYSTEM in zones else None
        summed = sum_zones(
            (zones[zone].clean for zone in members(epoch)), given, clock, settings.actuals_lag_days
        )
        pieces = {name: {int(clock.day[0]): summed[name].resource} for name in RESOURCES if name in summed}
        yield _check(with_system_capacity(zone_series(SYSTEM, clock, grid, pieces), epoch, grid), grid)


def _aligned(
    rows: pd.DataFrame,
    zone: str,
    resources: Sequence[str],
    clock: Clock,
    epoch: Epoch,
    grid: Grid,
    settings: Settings,
) -> ZoneSeries:
    pieces = {
        name: {
            int(clock.day[0]): align(
                rows[rows["resource"] == name], name, clock, grid, settings, epoch.days[0]
            ).resource
        }
        for name in resources
    }
    return zone_series(zone, clock, grid, pieces)


def _check(raw: ZoneSeries, grid: Grid) -> Checked:
    measures = row_measures(raw)
    failed = failed_rows(measures, outside(measures, active(ROW_CHECKS, grid.skip_checks)))
    return Checked(raw, failed, without(raw, failed))
