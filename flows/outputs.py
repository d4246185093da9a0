"""What a run leaves for people: files in its output folder, Prefect artifacts and events."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from prefect.events import emit_event
from prefect.runtime import flow_run

from flexreserve.arrays import join
from flexreserve.chain.zone import Sizing
from flexreserve.readers.text_out import write_csv
from flexreserve.report.day import write_day_page
from flexreserve.report.page import About
from flexreserve.report.run import Run
from flexreserve.store.cache import Counts
from flexreserve.store.layout import replacing, slug
from flexreserve.study import Study, study_name
from flexreserve.tasks.ingest import Inputs
from flexreserve.tasks.zone import StoredZone

RESERVE_COLUMNS = ["time", "zone", "method", "up_mw", "down_mw", "risk_short_mw", "risk_long_mw", "flag"]


def output_folder(out: str | None, study: Study, run: str) -> Path:
    """The folder as given, else one per study and run under `out`."""
    return Path(out).expanduser() if out else Path("out") / slug(study.name) / run


@contextmanager
def announcing_failure(study: str) -> Iterator[None]:
    """Emit `flexreserve.run.failed` if the block fails."""
    try:
        yield
    except Exception as error:
        emit("run.failed", study_name(study), {"reason": str(error)[:2000]})
        raise


def all_counts(inputs: Inputs, zones: Iterable[StoredZone]) -> Counts:
    counts = Counts()
    for own in (inputs.counts, *(zone.counts for zone in zones)):
        counts.add(own)
    return counts


def reserves_frame(zone: str, sizing: Sizing, days: Iterable[int]) -> pd.DataFrame:
    columns, study = join(list(sizing.reserves.read(days))), sizing.study
    time = pd.DatetimeIndex(columns["time"], tz="UTC").tz_convert(study.timezone)
    return pd.DataFrame(
        {**columns, "time": time, "zone": zone, "method": study.method}, columns=RESERVE_COLUMNS
    )


def write_frames(path: Path, frames: Iterable[pd.DataFrame], columns: list[str]) -> None:
    """One CSV file from frames, with one of them in memory at a time. It appears whole or not at all."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(columns) + "\n")
        for frame in frames:
            text = io.StringIO()
            write_csv(frame[columns], text)
            file.write(text.getvalue().partition("\n")[2])


def write_summary(folder: Path, study: Study, counts: Counts, **facts: object) -> None:
    """`summary.json`: the run's outcome, for scripts."""
    about = {"study": study.name, "synthetic": study.synthetic, "timezone": study.timezone}
    about["rule"] = study.rule.describe()
    summary = {**about, **facts, "computed": dict(counts.computed), "reused": dict(counts.reused)}
    with replacing(folder / "summary.json") as temporary:
        temporary.write_text(
            json.dumps(summary, indent=2, ensure_ascii=False, default=str) + "\n", encoding="utf-8"
        )


def about(study: Study) -> About:
    """The study as the foot of a page lists it."""
    facts = {
        "Rule": study.rule.describe(),
        "Sources (load, wind, solar)": study.sources,
        "Deviation": study.deviation,
        "Step": f"{study.step_minutes} minutes",
        "History": f"{study.history_days} days, to the end of day D-{study.actuals_lag_days}",
        "Forecast deadline": f"{study.deadline:%H:%M} on day D-1",
    }
    return About(study.name, study.timezone, study.synthetic, facts)


def artifact_key(study: Study, what: str) -> str:
    """Prefect keeps a history per key, and allows only lower-case letters, digits and dashes in it."""
    return f"{what}-{slug(study.name)}".lower().replace("_", "-")


def emit(event: str, study: str, payload: Mapping[str, object], zone: str | None = None) -> None:
    """An event `flexreserve.<event>` about a study, or one of its zones, for automations to act on."""
    resource = {"prefect.resource.id": f"flexreserve.study.{slug(study)}", "prefect.resource.name": study}
    if zone is not None:
        resource["flexreserve.zone"] = zone
    emit_event(
        event=f"flexreserve.{event}", resource=resource, payload={**payload, "flow_run_id": str(flow_run.id)}
    )


def write_page(run: Run) -> None:
    """`reserves.html`: one day's reserves, with plots."""
    path = run.out / "reserves.html"
    if not run.reserves:
        path.unlink(missing_ok=True)  # an earlier run's page must not pass for this one's
        return
    reserves = pd.concat(run.reserves, ignore_index=True)
    with replacing(path) as temporary:
        reserves["time"] = reserves["time"].dt.tz_convert("UTC")
        write_day_page(temporary, about(run.study), reserves, run.study.rule)
