"""Experiments: one of the library's functions on one zone's checked series."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date

import numpy as np
import pandas as pd

from flexreserve.errors import InputError
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import Settings
from flexreserve.tasks.job import ZoneData, say, stage

Period = tuple[date | None, date | None]  # the first and last day; None is open
OverSplits = Callable[[ZoneSeries, Settings, Iterable[int], int], pd.DataFrame]
_SPLITS_PER_MESSAGE = 10


@stage
def measure(data: ZoneData, period: Period, experiment: Callable[[ZoneSeries], pd.DataFrame]) -> pd.DataFrame:
    """The experiment's table for the zone."""
    return experiment(_series(data, period))


@stage
def measure_splits(
    data: ZoneData, period: Period, experiment: OverSplits, splits: int, seed: int
) -> pd.DataFrame:
    """The experiment's sums for the zone, over seeded random splits."""

    def numbers() -> Iterator[int]:
        for number in range(splits):
            if number and number % _SPLITS_PER_MESSAGE == 0:
                say(f"{data.zone}: {number} of {splits} splits done")
            yield number

    return experiment(_series(data, period), data.study, numbers(), seed)


def _series(data: ZoneData, period: Period) -> ZoneSeries:
    series = data.checked(data.months).clean
    first, last = (period[0] or date.min).toordinal(), (period[1] or date.max).toordinal()
    given = np.any([np.isfinite(resource.forecast_mw) for resource in series.resources.values()], axis=0)
    days = series.clock.day[given & (series.clock.day >= first) & (series.clock.day <= last)]
    if not len(days):
        raise InputError(f"zone {data.zone} has no forecast on the days chosen; choose other days or zones")
    return series[series.clock.rows(days[0], days[-1])]
