"""Making and withdrawing an override: the checks on an operator's request, and the revisions that it adds."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from flexreserve.errors import InputError
from flexreserve.figure.merging import in_force
from flexreserve.figure.overrides import Override, Piece, Withdrawal, kept_for
from flexreserve.figure.run import as_time
from flexreserve.figure.zone_day import ZoneDay, zone_day
from flexreserve.local_days import day_start, moment, require_known_year
from flexreserve.sizing.area import Area
from flexreserve.sizing.findings import distinct
from flexreserve.store import published
from flexreserve.store.changes import Publication, change_between
from flexreserve.store.days import read_day
from flexreserve.store.grounds import clock_of, evidence_of
from flexreserve.store.layout import CACHE, slug
from flexreserve.store.published import Revision
from flexreserve.store.revising import NewRevision, revise
from flexreserve.study import Study

LONGEST_DAYS = 92
LONGEST_TEXT = 500
_LARGEST_MW = 1e6


@dataclass(frozen=True)
class Request:
    """`start` and `end` are days, both included, or local times, of which the end is not."""

    zone: str
    start: str
    end: str | None
    reason: str
    by: str
    up_mw: float | None = None
    down_mw: float | None = None
    revision: int | None = None
    withdraw: bool = False


def intervene(root: Path, study: Study, request: Request) -> dict[date, Publication]:
    """Add a revision to each day of the span. Nothing is added unless all can be."""
    publications = {}
    for day, after in checked_drafts(root, study, request).items():
        before, now = revise(root, study.name, request.zone, day, after)
        figures = read_day(now)
        change = change_between(before.number, read_day(before), figures) if before else None
        publications[day] = Publication(now.number, now != before, change, day=figures)
    return publications


def known_areas(root: Path, study: Study) -> tuple[list[str], Revision | None]:
    """The areas that the study is known to have, and one of its last revisions."""
    folders = {zone: folder for (_, zone), folder in published.zone_folders(root, study.name).items()}
    revision = None
    if folder := next(iter(folders.values()), None):
        revision = next(reversed(published.revisions(max(folder.glob("[0-9]*-*-*")))), None)
    names = [*folders, *(study.zones or ()), *(revision.areas() if revision else ())]
    return list(dict.fromkeys(names)), revision


def checked_drafts(
    root: Path, study: Study, request: Request
) -> dict[date, Callable[[Revision | None], NewRevision | None]]:
    """For each day that changes, what drafts its revision."""
    _require_sense(request)
    timezone = ZoneInfo(study.timezone)
    start, end = _span(request, timezone)
    known, recent = known_areas(root, study)
    # A zone whose every run was stopped has no record, but it has been checked.
    if request.zone not in known and not (root / CACHE / "check" / slug(request.zone)).is_dir():
        has = f"it has {', '.join(known)}" if known else "run `size` once, or list its `zones`"
        raise InputError(f"study {study.name} has no zone {request.zone!r} in {root}; {has}")
    step_minutes = study.step_minutes or (recent.record()["settings"]["step_minutes"] if recent else 60)
    study = study.model_copy(update={"step_minutes": step_minutes})
    first, last = (edge.astimezone(timezone).date() for edge in (start, end - timedelta(seconds=1)))
    drafts: dict[date, Callable[[Revision | None], NewRevision | None]] = {}
    for day in (first + timedelta(count) for count in range((last - first).days + 1)):
        after = partial(_draft, study, request, day, (start, end))
        if after(published.latest_revision(root, study.name, request.zone, day)):
            drafts[day] = after
    if not drafts:
        raise InputError(f"{request.zone} has no override in that span to withdraw")
    return drafts


def _require_sense(request: Request) -> None:
    for name, text in (("reason", request.reason), ("by", request.by)):
        if not text.strip() or len(text) > LONGEST_TEXT:
            raise InputError(
                f"an override needs `{name}`, of at most {LONGEST_TEXT} characters: it goes on record"
            )
    figures_mw = [mw for mw in (request.up_mw, request.down_mw) if mw is not None]
    if bool(figures_mw) + (request.revision is not None) + request.withdraw != 1:
        raise InputError("give one of: figures (--up, --down), a --revision to restore, or --withdraw")
    for mw in figures_mw:
        if not 0 <= mw <= _LARGEST_MW:  # NaN fails it too
            raise InputError(f"{mw:g} is not a reserve; give 0 to {_LARGEST_MW:,.0f} MW, downward too")


def _span(request: Request, timezone: ZoneInfo) -> tuple[datetime, datetime]:
    def instant(text: str, days_on: int) -> datetime:
        try:
            day = date.fromisoformat(text)
        except ValueError:
            return moment(text, timezone)
        return day_start(require_known_year(day) + timedelta(days_on), timezone).to_pydatetime()

    start = instant(request.start, 0)
    end = instant(request.end or start.date().isoformat(), 1).astimezone(UTC)
    if not timedelta(0) < end - start.astimezone(UTC) <= timedelta(LONGEST_DAYS, hours=1):
        raise InputError(f"an override must end after it starts, and within {LONGEST_DAYS} days")
    return start.astimezone(UTC), end


def _draft(
    study: Study, request: Request, day: date, span: tuple[datetime, datetime], latest: Revision | None
) -> NewRevision | None:
    record = latest.record() if latest else _first_record(study, request.zone, day)
    before = read_day(latest) if latest else zone_day(Area(request.zone), clock_of(record), ())
    times, step = before.clock.time, before.clock.step_minutes
    start, end = map(as_time, span)
    if any(
        times[0] < edge < times[-1] + np.timedelta64(step, "m") and edge not in times for edge in (start, end)
    ):
        raise InputError(f"an override must start and end on the study's {step}-minute intervals")
    times, now = times[(times >= start) & (times < end)], datetime.now(UTC).isoformat(timespec="seconds")
    if not len(times):
        raise InputError(f"{day} was published in {before.clock.timezone}; give that as --timezone")
    record = {name: value for name, value in record.items() if name != "withdrawal"}
    if not request.withdraw:
        source = before if request.revision is None else _restored(request, day, latest)
        pieces = tuple(_piece(request, day, time, step, source) for time in times)
        after = in_force(
            before, Override(request.by, request.reason, now, pieces, request.revision, _only(request))
        )
    elif (after := in_force(before, Withdrawal(times))).overrides == before.overrides:
        return None
    elif not len(after.time):
        raise InputError(f"{request.zone} has no sized figures on {day} to return to; size the day first")
    else:
        record["withdrawal"] = {"by": request.by, "reason": request.reason, "at": now}
    return NewRevision(after, record, evidence_of(latest) if latest else {})


def _only(request: Request) -> str | None:
    """The direction that is given, if just one is."""
    given = [side for side, mw in (("up", request.up_mw), ("down", request.down_mw)) if mw is not None]
    return given[0] if len(given) == 1 else None


def _restored(request: Request, day: date, latest: Revision | None) -> ZoneDay:
    numbered = published.revisions(latest.folder.parent) if latest else []
    for revision in numbered:
        if revision.number == request.revision:
            return read_day(revision)
    raise InputError(f"{request.zone} on {day} has no revision {request.revision}; it has {len(numbered)}")


def _piece(request: Request, day: date, start: np.datetime64, step: int, source: ZoneDay) -> Piece:
    """One interval. A direction that is not given keeps the source's figure, and what was found of it."""
    if request.up_mw is not None and request.down_mw is not None:
        return Piece(start, step, request.up_mw, request.down_mw)
    rows = Piece(start, step, 0, 0).overlaps(source.time, source.clock.step_minutes)
    if not rows.any():
        raise InputError(
            f"{request.zone} has no figures to keep in all of that span on {day}; give --up and --down"
        )
    up_mw = float(source.reserves["up_mw"][rows].max()) if request.up_mw is None else request.up_mw
    down_mw = float(source.reserves["down_mw"][rows].max()) if request.down_mw is None else request.down_mw
    findings = distinct(found for findings in source.reserves["findings"][rows] for found in findings)
    if only := _only(request):
        findings = distinct(kept_for("down" if only == "up" else "up", findings))
    return Piece(start, step, float(up_mw), float(down_mw), findings)


def _first_record(study: Study, zone: str, day: date) -> dict[str, Any]:
    """Of a day that no run has published."""
    about = {
        "key": "",
        "study": study.name,
        "zone": zone,
        "day": day.isoformat(),
        "version": version("flexreserve"),
    }
    return about | {
        "settings": study.sizing_record(),
        "capacity_mw": {},
        "data_digest": "",
        "inputs": [],
        "recent": None,
    }
