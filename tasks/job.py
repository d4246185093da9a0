"""What the tasks pass to each other: references to artifacts, never frames.

These are plain classes because Prefect walks through every dataclass and dict that a task is given.
"""

import logging
from collections.abc import Mapping, Sequence
from functools import cached_property

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import MissingContextError
from prefect.runtime import task_run

from flexreserve.inputs.assemble import clock_for, zone_series
from flexreserve.inputs.faults import no_failed_rows, without
from flexreserve.inputs.prepare import Checked, with_system_capacity
from flexreserve.inputs.survey import Epoch
from flexreserve.local_days import month_end
from flexreserve.sizing.series import SYSTEM, ZoneSeries, first_history_day
from flexreserve.store.cache import Cache, Counts, Ref, read_items
from flexreserve.store.codec import columns_frame, columns_resource
from flexreserve.store.keys import DayDigests, key
from flexreserve.store.tables import join
from flexreserve.study import Study


def _task_run_name() -> str:
    return f"{task_run.task_name} {task_run.parameters['data'].zone}"


# The store is the cache. Prefect's own keys hash frames unstably and miss changes in helper code.
stage = task(cache_policy=NO_CACHE, persist_result=False, task_run_name=_task_run_name)


def say(message: str, level: int = logging.INFO) -> None:
    """Log to the Prefect run, and to whoever shows this package's progress."""
    logging.getLogger("flexreserve.progress").info(message)
    try:
        get_run_logger().log(level, message)
    except MissingContextError:
        return


class ZoneData:
    """A zone's resampled and validated months, for the delivery days of an epoch."""

    def __init__(self, cache: Cache, study: Study, epoch: Epoch, zone: str, months: Sequence[int]) -> None:
        self.cache, self.study, self.epoch, self.zone = cache, study, epoch, zone
        self.months = list(months)  # the first is there only for the checks of the second
        self.resampled: dict[str, Mapping[int, Ref]] = {}
        self.validated: Mapping[int, Ref] = {}
        self.files: list[tuple[dict[str, str], int, int]] = []  # each input, and its first and last month
        self.counts = Counts()

    def raw(self, months: Sequence[int]) -> ZoneSeries:
        """The series as resampled, over consecutive months."""
        pieces = {
            name: {
                m: columns_resource(c)
                for m, c in read_items(self.cache, refs, [m for m in months if m in refs]).items()
            }
            for name, refs in self.resampled.items()
        }
        clock = clock_for(months[0], month_end(months[-1]), self.study)
        series = zone_series(self.zone, clock, self.study, pieces)
        return with_system_capacity(series, self.epoch, self.study) if self.zone == SYSTEM else series

    def checked(self, months: Sequence[int]) -> Checked:
        """The series over consecutive months, with and without the rows that failed a check."""
        raw = self.raw(months)
        blocks = list(self.cache.read(self.validated[month] for month in months if month in self.validated))
        failed = columns_frame(join(blocks)) if blocks else no_failed_rows()
        return Checked(raw, failed, without(raw, failed))

    def keys_of(self, months: Sequence[int]) -> list[str | None]:
        """The keys of everything that `checked` reads for the months."""
        stages = [*self.resampled.values(), self.validated]
        return [refs[month].key if month in refs else None for refs in stages for month in months]


class Loaded:
    """A zone's whole series in memory, for as long as its tasks run."""

    def __init__(self, data: ZoneData) -> None:
        self.data, self.zone, self.cache = data, data.zone, data.cache
        self.checked = data.checked(data.months)
        self.series = self.checked.clean

    @cached_property
    def digests(self) -> DayDigests:
        return DayDigests(self.series)

    def view_key(self, day: int, study: Study) -> str:
        """The key of `known_for` on a day."""
        window = self.digests.window(first_history_day(day, study), day - study.actuals_lag_days, day)
        return key(window, study.sources, study.deviation)
