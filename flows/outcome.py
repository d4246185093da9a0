"""How a daily run or a backfill ends: its files, artifacts and events, and whether it failed."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from logging import ERROR, WARNING
from pathlib import Path

import pandas as pd
from prefect.artifacts import create_markdown_artifact

from flexreserve.arrays import join
from flexreserve.chain.plan import failures
from flexreserve.errors import InputError, ZonesFailed
from flexreserve.flows import outputs
from flexreserve.local_days import day_text
from flexreserve.report import run as summaries
from flexreserve.report.run import Run
from flexreserve.tasks.ingest import Inputs
from flexreserve.tasks.stage import say
from flexreserve.tasks.zone import StoredZone

CHECK_COLUMNS = ["zone", "day", "resource", "check", "measure", "action", "passed", "value", "message"]


def report_run(inputs: Inputs, zones: Sequence[StoredZone], days: Sequence[int], out: Path) -> Run:
    """Write and announce what was published. Failures are in the result."""
    study = inputs.study
    run = Run(study, days[0], days[-1], out, outputs.all_counts(inputs, zones))
    run.failures = [(zone, day, reason) for zone, _, day, reason in failures(zones, days)]
    run.crashed = any(zone.crashed for zone in zones)
    outputs.write_frames(out / "reserves.csv", _reserves(zones, run), outputs.RESERVE_COLUMNS)
    outputs.write_frames(out / "checks.csv", _checks(zones, run), CHECK_COLUMNS)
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


def require_success(run: Run) -> Run:
    """End the flow as failed if any zone's day was not published."""
    if not run.failures:
        return run
    if run.published or run.unchanged or run.crashed:
        raise ZonesFailed(summaries.failure_text(run), summaries.run_text(run))
    raise InputError(summaries.failure_text(run))


def _reserves(zones: Sequence[StoredZone], run: Run) -> Iterator[pd.DataFrame]:
    for zone in zones:
        if zone.revisions:
            frame = outputs.reserves_frame(zone.name, zone.sizings[0], zone.revisions)
            run.add(zone.name, frame, zone.revisions, zone.recent)
            yield frame


def _checks(zones: Sequence[StoredZone], run: Run) -> Iterator[pd.DataFrame]:
    for zone in zones:
        results = pd.DataFrame(join(list(zone.sizings[0].checks.read(zone.epoch.days))))
        run.note(zone.name, results)
        yield results.assign(zone=zone.name, day=results["day"].map(day_text))


def _announce(run: Run) -> None:
    study = run.study
    pages = {
        "reserves": summaries.reserves_markdown(run),
        "validation": summaries.checks_markdown(run),
        "recent-coverage": summaries.coverage_markdown(run),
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
