"""What the experiment flows share: a whole study made ready, a task per zone, and the report."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from prefect import Task
from prefect.artifacts import create_markdown_artifact

from flexreserve.chain.plan import checked_epoch
from flexreserve.errors import InputError
from flexreserve.flows import outputs
from flexreserve.flows.day_ahead import check
from flexreserve.flows.workers import Work, workers
from flexreserve.inputs.survey import epochs
from flexreserve.report.page import Report
from flexreserve.store.cache import drafting
from flexreserve.store.layout import store_root
from flexreserve.study import Study, load_study
from flexreserve.tasks.experiment import Period
from flexreserve.tasks.ingest import ingest
from flexreserve.tasks.stage import say
from flexreserve.tasks.zone import StoredZone


@dataclass(frozen=True)
class CheckedStudy:
    """A study's zones and SYSTEM, resampled and validated over all their forecasts."""

    study: Study
    zones: dict[str, StoredZone]
    period: Period
    work: Work

    def each_zone(
        self, chosen: list[str] | None, task: "Task[..., list[StoredZone]]", **parameters: Any
    ) -> pd.DataFrame:
        """The task's tables for the chosen zones, or for all, as one."""
        if unknown := [zone for zone in chosen or [] if zone not in self.zones]:
            raise InputError(
                f"study {self.study.name} has no zone {unknown[0]}; it has {', '.join(self.zones)}"
            )
        zones = [self.zones[name] for name in dict.fromkeys(chosen or self.zones)]
        measured = self.work("Measuring", partial(task, period=self.period, **parameters), zones)
        return pd.concat([zone.measures for zone in measured], ignore_index=True)

    def report(self, name: str, out: str | None, write: Callable[..., Report], *results: object) -> Report:
        """Write the experiment's page and tables, and leave its summary as an artifact."""
        say("Writing the report")
        study, (first, last) = self.study, self.period
        facts = {
            "Days": f"{first or 'the first'} to {last or 'the last'}" if first or last else "all",
            "Deviation": study.deviation,
            "Step": f"{study.step_minutes} minutes",
        }
        about = replace(outputs.about(study), facts=facts)
        report = write(outputs.output_folder(out, study, f"experiment-{name}"), about, *results)
        create_markdown_artifact(report.markdown, key=outputs.artifact_key(study, name))
        return report


@contextmanager
def checked_study(path: str, store: str | None, period: Period, **overrides: Any) -> Iterator[CheckedStudy]:
    """Ingest, resample and validate the study at `path`, through the cache that the daily run uses."""
    with outputs.announcing_failure(path):
        if (period[0] or date.min) > (period[1] or date.max):
            raise InputError(f"the first day, {period[0]}, is after the last, {period[1]}; swap them")
        study, folder = load_study(Path(path), **overrides)
        with workers(study.dask) as work:
            with drafting(store_root(store)) as cache:
                # These days matter only to a feed with a date in its address.
                end = (period[1] or date.today()).toordinal()
                days = (period[0].toordinal() if period[0] else end, end)
                inputs = ingest(cache, study, folder, days, study.history_days, lenient=True)
                forecasts = [holding for holding in inputs.holdings if holding.kind == "forecast"]
                first, last = min(h.first_day for h in forecasts), max(h.last_day for h in forecasts)
                steps = partial(StoredZone, inputs), partial(work, "Checking", check)
                zones = checked_epoch(
                    inputs.holdings, epochs(inputs.holdings, [last])[0], first, *steps, final=True
                )
            yield CheckedStudy(inputs.study, {zone.name: zone for zone in zones}, period, work)
