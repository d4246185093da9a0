"""Density construction: each resource's error distributions for each day."""

from collections.abc import Iterator, Sequence

from flexreserve.sizing.density import Fit
from flexreserve.sizing.walk import day_densities, refit_day
from flexreserve.store.cache import Stage
from flexreserve.store.codec import columns_fit, density_columns
from flexreserve.store.keys import key
from flexreserve.store.tables import Columns
from flexreserve.study import Study
from flexreserve.tasks.job import Loaded, stage


@stage
def density(data: Loaded, days: Sequence[int], fits: Stage, study: Study) -> Stage:
    """Distributions from each week's fit and what is known at each day's deadline."""
    clock = data.series.clock
    keys = {day: key(fits.refs[refit_day(day)].key, data.view_key(day, study)) for day in days}

    def compute(items: list[int]) -> Iterator[Columns]:
        for day, fit in zip(items, fits_for(fits, items), strict=True):
            yield density_columns(
                clock.time[clock.rows(day, day)], day_densities(data.series, day, fit, study)
            )

    done = Stage(data.cache, "density", data.zone, keys, method=study.method)
    done.fill(compute)
    return done


def fits_for(fits: Stage, days: Sequence[int]) -> list[Fit]:
    """Each day's fit."""
    mondays = sorted(set(map(refit_day, days)))
    loaded = dict(zip(mondays, map(columns_fit, fits.read(mondays)), strict=True))
    return [loaded[refit_day(day)] for day in days]
