"""Convolution: the net-load error distributions for each day."""

from collections.abc import Iterator

from flexreserve.sizing.density import NET
from flexreserve.sizing.walk import day_net
from flexreserve.store.cache import Stage
from flexreserve.store.codec import columns_densities, density_columns
from flexreserve.store.keys import key
from flexreserve.store.tables import Columns
from flexreserve.study import Study
from flexreserve.tasks.density import fits_for
from flexreserve.tasks.job import Loaded, stage


@stage
def convolve(data: Loaded, fits: Stage, densities: Stage, study: Study) -> Stage:
    """Combine the resources' distributions on every day that has them."""
    clock = data.series.clock

    def compute(items: list[int]) -> Iterator[Columns]:
        for day, fit, columns in zip(items, fits_for(fits, items), densities.read(items), strict=True):
            net = day_net(data.series, day, fit, columns_densities(columns), study)
            yield density_columns(clock.time[clock.rows(day, day)], {NET: net})

    keys = {day: key(NET, ref.key) for day, ref in densities.refs.items()}
    done = Stage(data.cache, "convolve", data.zone, keys, method=study.method)
    done.fill(compute)
    return done
