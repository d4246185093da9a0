"""Density construction: each resource's error distributions for each day."""

from functools import partial

from flexreserve.arrays import Columns
from flexreserve.chain import stages
from flexreserve.sizing.density import Densities
from flexreserve.sizing.fallback import Standing
from flexreserve.sizing.steps import refit_day
from flexreserve.store.codec import columns_densities, density_columns
from flexreserve.store.keys import key
from flexreserve.tasks.stage import stage
from flexreserve.tasks.zone import StoredZone, stage_of


@stage
def density(zones: list[StoredZone]) -> list[StoredZone]:
    """Distributions from each week's fit and what is known at each day's deadline."""
    for zone in zones:
        for sizing in zone.sizings:
            study, fits = sizing.study, stage_of(sizing.fits).keys
            keys = {
                day: key(fits[refit_day(day)], zone.view_key(day, study), _rungs(sizing.standing(day)))
                for day in sizing.days_to_model
            }
            encode = partial(day_columns, zone)
            sizing.densities = zone.stored("density", keys, encode, columns_densities, method=study.method)
            stages.density(zone, sizing)
    return list(zones)


def _rungs(standing: Standing) -> object:
    return {name: (own.rung, own.sd_mw) for name, own in standing.replaced(by_resource=True).items()}


def day_columns(zone: StoredZone, day: int, densities: Densities) -> Columns:
    clock = zone.raw.clock
    return density_columns(clock.time[clock.rows(day, day)], densities)
