"""A zone's ingested rows, gathered from its files for resampling."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

import pandas as pd

from flexreserve.inputs.grid import Grid
from flexreserve.local_days import day_start, local_days, month_end
from flexreserve.readers.merge import merge
from flexreserve.readers.rows import utc
from flexreserve.readers.series_rows import NO_TIME, SeriesRows, as_frame
from flexreserve.readers.times.deadline import first_usable_day
from flexreserve.store.cache import Cache
from flexreserve.store.ingested import InputFile


def timely_rows(
    files: Iterable[InputFile], cache: Cache, study: Grid, resources: Iterable[str], months: Sequence[int]
) -> dict[str, pd.DataFrame]:
    """Each resource's rows of those months from one zone's files, with no interval counted twice.

    Forecasts that were issued after their deadline are left out. A column `file` says where a row is from.
    """
    days = months[0], month_end(months[-1]) + 1
    start, end = (day_start(date.fromordinal(day), study.timezone) for day in days)
    given = defaultdict(list)
    for file in files:
        if any(holding.month in months for holding in file.holdings):
            for series in file.series(cache, start, end):
                if len((timely := _on_time(series, study)).time):
                    given[series.resource, series.kind].append((file, timely))
    return {name: _merged(given[name, "forecast"], given[name, "actual"]) for name in resources}


def _on_time(series: SeriesRows, grid: Grid) -> SeriesRows:
    if series.kind != "forecast" or (series.issue_time == NO_TIME).all():
        return series
    index = pd.RangeIndex(len(series.time))
    usable = first_usable_day(utc(series.issue_time, index), grid.timezone, *grid.run)
    return series.take(usable <= local_days(utc(series.time, index), grid.timezone))


def _merged(
    forecasts: Sequence[tuple[InputFile, SeriesRows]], actuals: Sequence[tuple[InputFile, SeriesRows]]
) -> pd.DataFrame:
    both = [*forecasts, *actuals]
    if both and len(forecasts) <= 1 and len(actuals) <= 1 and not any(file.source.part for file, _ in both):
        # As is usual, nothing can overlap or needs adding up.
        return as_frame([series for _, series in both], [file.name for file, _ in both])
    kinds = (
        merge([(file.name, file.source, as_frame([series])) for file, series in of_kind])
        for of_kind in (forecasts, actuals)
    )
    return pd.concat(kinds, ignore_index=True)
