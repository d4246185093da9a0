"""Sizing and publishing a run of days, which the daily run and the backfill share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from logging import ERROR, WARNING
from pathlib import Path

import pandas as pd
from prefect.artifacts import create_markdown_artifact

from flexreserve.errors import InputError, RunError, ZonesFailed
from flexreserve.flows import outputs
from flexreserve.flows.prepare import Ready, prepare
from flexreserve.flows.spread import attempt_each, runner_for
from flexreserve.local_days import day_text
from flexreserve.report.run import (
    Run,
    checks_markdown,
    coverage_markdown,
    failure_text,
    reserves_markdown,
    run_text,
)
from flexreserve.store.codec import columns_frame
from flexreserve.store.tables import join
from flexreserve.study import Study, study_name
from flexreserve.tasks.job import say
from flexreserve.tasks.zone import Sized, publish_zone

CHECK_COLUMNS = ["zone", "day", "resource", "check", "measure", "action", "passed", "value", "message"]


@contextmanager
def announcing_failure(study: str) -> Iterator[None]:
    """Emit `flexreserve.run.failed` if the block fails."""
    try:
        yield
    except Exception as error:
        outputs.emit("run.failed", study_name(study), {"reason": str(error)[:2000]})
        raise


def publish_days(study: Study, folder: Path, root: Path, days: Sequence[int], out: Path) -> Run:
    """Size and publish every zone that can be, and write the run's files. Failures are in the result."""
    with runner_for(study.dask) as runner:
        inputs, ready = prepare(root, folder, [study], days, runner)
        study = inputs.study
        run = Run(study, days[0], days[-1], out, inputs.counts)
        results: list[tuple[str, Sized]] = []
        for part in ready:
            calls = {
                zone: {"data": data, "gates": part.gates[zone], "study": study}
                for zone, data in part.zones.items()
                if part.gates[zone][study.method].open_days(part.epoch.days)
            }
            sized = attempt_each(runner, publish_zone, calls, "Sizing")
            run.failures += [(zone, day, reason) for zone, _, day, reason in failures(part, sized)]
            run.crashed |= any(isinstance(result, Exception) for result in sized.values())
            results += [(zone, result) for zone, result in sized.items() if isinstance(result, Sized)]

    def reserves() -> Iterator[pd.DataFrame]:
        for zone, result in results:
            frame = outputs.reserves_frame(
                result.reserves[study.method], result.revisions, zone, study.method, study.timezone
            )
            run.add(zone, frame, result.revisions, result.recent[max(result.revisions)])
            run.counts.add(result.counts)
            yield frame

    outputs.write_frames(out / "reserves.csv", reserves(), outputs.RESERVE_COLUMNS)
    outputs.write_frames(out / "checks.csv", _checks(ready, run), CHECK_COLUMNS)
    outputs.write_summary(
        out,
        study,
        run.counts,
        method=study.method,
        days=[day_text(days[0]), day_text(days[-1])],
        published=run.published,
        unchanged=run.unchanged,
        failed=[{"zone": zone, "day": day_text(day), "reason": reason} for zone, day, reason in run.failures],
        recent={zone: asdict(recent) for zone, recent in run.recent.items()},
    )
    _announce(run)
    outputs.write_page(run)
    return run


def failures(part: Ready, results: dict[str, Sized | Exception]) -> Iterator[tuple[str, str, int, str]]:
    """Zone, method, day and reason, for each delivery day that was not sized."""
    if not part.zones:
        yield from (("all zones", "", day, "no forecast") for day in part.epoch.days)
    for zone, gates in part.gates.items():
        error = results.get(zone)
        crash = (
            str(error)
            if isinstance(error, InputError | RunError)
            else repr(error)
            if isinstance(error, Exception)
            else ""
        )
        for method, gate in gates.items():
            yield from (
                (zone, method, day, why) for day in part.epoch.days if (why := gate.stopped.get(day, crash))
            )


def require_success(run: Run) -> Run:
    """End the flow as failed if any zone's day was not published."""
    if not run.failures:
        return run
    if run.published or run.unchanged or run.crashed:
        raise ZonesFailed(failure_text(run), run_text(run))
    raise InputError(failure_text(run))


def _checks(ready: Sequence[Ready], run: Run) -> Iterator[pd.DataFrame]:
    for part in ready:
        for zone, gates in part.gates.items():
            results = columns_frame(join(list(gates[run.study.method].checks.read(part.epoch.days))))
            run.note(zone, results)
            yield results.assign(zone=zone, day=results["day"].map(day_text))


def _announce(run: Run) -> None:
    study = run.study
    pages = {
        "reserves": reserves_markdown(run),
        "validation": checks_markdown(run),
        "recent-coverage": coverage_markdown(run),
    }
    for what, markdown in pages.items():
        create_markdown_artifact(markdown, key=outputs.artifact_key(study, what))
    for zone, recent in run.recent.items():
        if recent.drift:
            say(f"{zone} has drifted from its target: {recent.drift}", WARNING)
            outputs.emit(
                "coverage.drifted", study.name, {"day": day_text(run.last_day), **asdict(recent)}, zone
            )
    for zone, day, reason in {zone: (zone, day, reason) for zone, day, reason in run.failures}.values():
        say(f"{zone} is not published for {day_text(day)}: {reason}", ERROR)
        outputs.emit("zone.failed", study.name, {"day": day_text(day), "reason": reason}, zone)
