"""The outcome of a daily run or a backfill, and its summaries for the terminal and for Prefect."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from flexreserve.evaluation.drift import Recent
from flexreserve.local_days import day_text
from flexreserve.report.tables import Table, as_markdown, as_text, escape_markdown, headed, table
from flexreserve.sizing.series import SYSTEM
from flexreserve.store.cache import Counts
from flexreserve.study import Study

STAGES = ("ingest", "resample", "validate", "check", "select", "density", "convolve", "size")
AMOUNTS = {
    "up_mw": ("Up (MW)", ",.1f"),
    "down_mw": ("Down (MW)", ",.1f"),
    "risk_short_mw": ("Risk short (MW)", ",.2f"),
    "risk_long_mw": ("Risk long (MW)", ",.2f"),
}
_CEILING_ALONE = (
    "Note: a ceiling applies alone, so a zone whose errors are small beside it may hold no reserve. "
    "Give a coverage too to keep both."
)
_ZONE = {"zone": ("Zone", "")}
_MOST_LINES = 12
_MOST_ARTIFACT_ROWS = 1500


@dataclass
class Run:
    """What was published, and what was not. Days are ordinals; `reserves` is kept for a single day only."""

    study: Study
    first_day: int
    last_day: int
    out: Path
    counts: Counts
    reserves: list[pd.DataFrame] = field(default_factory=list)
    sums: dict[str, "pd.Series[float]"] = field(default_factory=dict)
    recent: dict[str, Recent] = field(default_factory=dict)
    # The latest per zone, resource and measure.
    notes: dict[tuple[str, str, str], str] = field(default_factory=dict)
    failures: list[tuple[str, int, str]] = field(default_factory=list)
    published: int = 0
    unchanged: int = 0
    crashed: bool = False  # a task failed, as opposed to a check

    def add(
        self,
        zone: str,
        reserves: pd.DataFrame,
        revisions: Mapping[int, tuple[int, bool]],
        recent: Recent | None,
    ) -> None:
        if self.first_day == self.last_day:
            self.reserves.append(reserves)
        sums = reserves[list(AMOUNTS)].assign(intervals=1, flagged=reserves["flag"] != "").sum()
        self.sums[zone] = sums + self.sums.get(zone, 0)
        self.published += sum(new for _, new in revisions.values())
        self.unchanged += sum(not new for _, new in revisions.values())
        if recent is not None:
            self.recent[zone] = recent

    def note(self, zone: str, results: pd.DataFrame) -> None:
        for row in results[~results["passed"] & (results["action"] != "stop")].itertuples():
            self.notes[zone, str(row.resource), str(row.measure)] = f"{row.check}: {row.message}"


def run_text(run: Run) -> str:
    """The summary for the terminal."""
    one_zone = len(run.reserves) == 1 and not run.failures
    figures = _day_text(run.reserves[0]) if one_zone else as_text(_zones(run)) if run.sums else ""
    parts = [_heading(run), figures, _pooling(run)]
    if run.study.rule.short_share is None or run.study.rule.long_share is None:
        parts.append(_CEILING_ALONE)
    if one_zone:
        parts += [
            f"Coverage over the last {recent.days} days: {recent.coverage:.1%}."
            for recent in run.recent.values()
        ]
    drifts = [f"Warning: {zone} has drifted: {own.drift}." for zone, own in run.recent.items() if own.drift]
    notes = [f"Note: {zone} {name}, {text}." for (zone, name, _), text in run.notes.items()]
    parts += [_some(drifts, "summary.json"), _some(notes, "checks.csv")]
    outcome = f"Published {run.published} zone-day(s); {run.unchanged} unchanged; {len(run.failures)} failed."
    page = ", and reserves.html with the plots" if run.reserves else ""
    parts.append(f"{outcome}\n{cache_text(run.counts)}\nWrote {run.out / 'reserves.csv'}{page}")
    return "\n\n".join(filter(None, parts))


def failure_text(run: Run) -> str:
    """Which zones failed on which days, and why."""
    by_zone: dict[str, list[tuple[int, str]]] = {}
    for zone, day, reason in run.failures:
        by_zone.setdefault(zone, []).append((day, reason))
    lines = [
        f"  {zone}, {day_text(day)}{f' and {len(later)} more day(s)' if later else ''}: {reason}"
        for zone, ((day, reason), *later) in by_zone.items()
    ]
    return (
        f"{len(by_zone)} zone(s) not published:\n{_some(lines, 'summary.json')}\n"
        f"All checks are in {run.out / 'checks.csv'}"
    )


def cache_text(counts: Counts) -> str:
    """How many artifacts a run computed and reused."""
    computed = ", ".join(f"{stage} {counts.computed[stage]:,}" for stage in STAGES if counts.computed[stage])
    detail = f" ({computed})" if computed else ""
    return f"Artifacts: {counts.computed.total():,} computed{detail}, {counts.reused.total():,} reused."


def reserves_markdown(run: Run) -> str:
    figures = as_markdown(_zones(run)) if run.sums else "Nothing was published."
    parts = [f"# {escape_markdown(_heading(run))}", figures, _pooling(run)]
    if 0 < sum(map(len, run.reserves)) <= _MOST_ARTIFACT_ROWS:
        parts.append(as_markdown(_intervals(pd.concat(run.reserves), with_zone=True)))
    return "\n\n".join([*filter(None, parts), cache_text(run.counts)])


def checks_markdown(run: Run) -> str:
    rows = [(zone, "", f"Stopped on {day_text(day)}: {reason}") for zone, day, reason in run.failures]
    rows += [(zone, name, text) for (zone, name, _), text in run.notes.items()]
    frame = pd.DataFrame(rows[:_MOST_ARTIFACT_ROWS], columns=["Zone", "Resource", "Finding"])
    body = as_markdown(table(frame, headed(*frame.columns))) if rows else "Every check passed."
    return f"# Validation\n\n{body}"


def coverage_markdown(run: Run) -> str:
    frame = pd.DataFrame([{"zone": zone, **vars(recent)} for zone, recent in run.recent.items()])
    uncovered = {f"uncovered_{side}_mw": (f"Uncovered {side} (MW)", ",.1f") for side in ("short", "long")}
    columns = _ZONE | headed("days", "coverage", "miss_short", "miss_long") | uncovered | headed("drift")
    body = as_markdown(table(frame, columns)) if len(frame) else "There is under a week of actuals to score."
    return f"# Recent coverage\n\nRule: {run.study.rule.describe()}.\n\n{body}"


def _heading(run: Run) -> str:
    study = run.study
    days = " to ".join(dict.fromkeys(map(day_text, (run.first_day, run.last_day))))
    label = " (SYNTHETIC DATA)" if study.synthetic else ""
    return f"{study.name}{label}, {days}: {study.method}, {study.rule.describe()}"


def _day_text(reserves: pd.DataFrame) -> str:
    """One zone's intervals. Flags are long and repeat, so they are numbered and listed below."""
    flags = [flag for flag in reserves["flag"].unique() if flag]
    marks = {"": "", **{flag: f"({number})" for number, flag in enumerate(flags, start=1)}}
    shown = as_text(_intervals(reserves.assign(flag=reserves["flag"].map(marks))))
    return "\n".join([shown, *(f"{marks[flag]} {flag}" for flag in flags)])


def _intervals(reserves: pd.DataFrame, *, with_zone: bool = False) -> Table:
    columns = {"zone": ("Zone", "")} if with_zone else {}
    columns |= {"start": ("Start", ""), **AMOUNTS}
    if (reserves["flag"] != "").any():
        columns["flag"] = ("Flag", "")
    return table(
        reserves.assign(start=[time.isoformat(timespec="minutes")[11:] for time in reserves["time"]]), columns
    )


def _zones(run: Run) -> Table:
    frame = pd.DataFrame(run.sums).T
    frame[list(AMOUNTS)] = frame[list(AMOUNTS)].div(frame["intervals"], axis=0)
    frame["recent"] = pd.Series({zone: recent.coverage for zone, recent in run.recent.items()}, dtype=float)
    means = {
        name: (f"Mean {title.lower().replace('mw', 'MW')}", style) for name, (title, style) in AMOUNTS.items()
    }
    columns = _ZONE | means | {"flagged": ("Flagged", ".0f"), "recent": ("Recent coverage", ".1%")}
    return table(frame.rename_axis("zone").reset_index(), columns)


def _pooling(run: Run) -> str:
    held = {zone: (sums["up_mw"] + sums["down_mw"]) / sums["intervals"] for zone, sums in run.sums.items()}
    system_mw = held.pop(SYSTEM, None)
    if system_mw is None or len(held) < 2 or run.failures or not sum(held.values()):
        return ""
    apart_mw = sum(held.values())
    saving = 1 - system_mw / apart_mw
    return (
        f"Pooling: the zones hold {apart_mw:,.0f} MW on their own and {SYSTEM} {system_mw:,.0f} MW "
        f"(mean of up plus down), {abs(saving):.0%} {'less' if saving >= 0 else 'more'}."
    )


def _some(lines: list[str], where: str) -> str:
    more = [f"... and {len(lines) - _MOST_LINES} more, in {where}."] if len(lines) > _MOST_LINES else []
    return "\n".join([*lines[:_MOST_LINES], *more])
