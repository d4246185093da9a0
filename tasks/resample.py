"""Resampling: each zone's rows onto the study's clock, and the zones summed into SYSTEM, by month."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import pandas as pd

from flexreserve.inputs.assemble import clock_for
from flexreserve.inputs.prepare import pooling_days
from flexreserve.inputs.resample import Aligned, align, on_time
from flexreserve.inputs.system import sum_zones
from flexreserve.local_days import local_days, local_months, month_end, months
from flexreserve.readers.merge import merge
from flexreserve.sizing.series import Clock
from flexreserve.sizing.settings import RESOURCES
from flexreserve.store.cache import Stage
from flexreserve.store.codec import aligned_columns
from flexreserve.store.keys import code_version, key
from flexreserve.store.tables import Columns
from flexreserve.tasks.ingest import InputFile
from flexreserve.tasks.job import ZoneData, stage

GIVEN_SYSTEM = "SYSTEM, as given"


@stage
def resample(data: ZoneData, files: Sequence[InputFile], label: str) -> ZoneData:
    """A zone's forecasts, actuals and errors per resource and month. `label` is its name in the cache."""
    study, as_of = data.study, data.epoch.days[0]
    held: dict[tuple[str, int], list[InputFile]] = {}
    read: dict[tuple[str, int], list[object]] = {}
    for file in files:
        for holding in file.holdings:
            if holding.month in data.months:
                at = holding.resource, holding.month
                held[at] = list(dict.fromkeys([*held.get(at, []), file]))
                revisions = sum(day <= as_of for day in holding.revised_days)
                read.setdefault(at, []).append(
                    (holding.kind, holding.digest, revisions, file.source.conflicts)
                )
        own = [holding.month for holding in file.holdings]
        data.files.append(({"file": file.name, "sha256": file.sha256}, min(own), max(own)))

    @cache
    def slices(file: InputFile) -> dict[object, pd.DataFrame]:
        rows = on_time(file.rows(data.cache, data.zone), study)
        return dict(
            iter(rows.groupby([rows["resource"], local_months(local_days(rows["time"], study.timezone))]))
        )

    def compute(name: str, items: list[int]) -> Iterator[Columns]:
        for month in items:
            rows = merge([(file.name, file.source, slices(file)[name, month]) for file in held[name, month]])
            clock = clock_for(month, month_end(month), study)
            yield aligned_columns(name, clock.time, align(rows, name, clock, study, study, as_of))

    timing = study.timezone, study.step_minutes, study.fine_minutes, study.deadline, study.actuals_lag_days
    code = code_version("readers", "inputs", "store")
    for name in data.epoch.zones[data.zone]:
        settings = timing, study.deviation, study.probabilistic(name), code
        keys = {
            month: key(label, name, month, read[name, month], settings)
            for month in data.months
            if (name, month) in read
        }
        done = Stage(data.cache, "resample", label, keys)
        done.fill(partial(compute, name))
        data.resampled[name] = done.refs
        data.counts.add(done.counts)
    return data


@stage
def sum_system(data: ZoneData, zones: Sequence[ZoneData], given: ZoneData | None) -> ZoneData:
    """SYSTEM's months from the zones' checked series, with one zone in memory at a time."""
    study, parts = data.study, [*zones, *([given] if given else [])]
    lookback = pooling_days(study)
    about = [(part.zone, list(part.resampled), str(study.capacity_mw.get(part.zone))) for part in parts]
    read = {
        month: key([part.keys_of(months(month - lookback, month)) for part in parts]) for month in data.months
    }
    stages = {}
    for name in RESOURCES:
        having = [part.resampled[name] for part in parts if name in part.resampled]
        if having:
            present = [month for month in data.months if any(month in refs for refs in having)]
            keys = {
                month: key(name, month, about, read[month], code_version("inputs", "sizing", "store"))
                for month in present
            }
            stages[name] = Stage(data.cache, "resample", data.zone, keys)

    if missing := sorted({month for done in stages.values() for month in done.missing}):
        span = months(missing[0] - lookback, missing[-1])
        clock = clock_for(span[0], month_end(span[-1]), study)
        series = (zone.checked(span).clean for zone in zones)
        summed = sum_zones(
            series, given.checked(span).clean if given else None, clock, study.actuals_lag_days
        )
        for name, done in stages.items():
            done.fill(partial(_month_columns, name, summed[name], clock))
    for name, done in stages.items():
        data.resampled[name] = done.refs
        data.counts.add(done.counts)
    data.files = [file for part in parts for file in part.files]
    return data


def _month_columns(name: str, aligned: Aligned, clock: Clock, items: list[int]) -> Iterator[Columns]:
    for month in items:
        rows = clock.rows(month, month_end(month))
        yield aligned_columns(
            name,
            clock.time[rows],
            Aligned(aligned.resource[rows], aligned.issue_time[rows], aligned.bands[rows]),
        )
