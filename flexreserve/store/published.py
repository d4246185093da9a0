"""Published requirements: records that are added and never changed.

    published/<study>/<zone>/<day>/r0001/{reserves,distributions,forecasts}.parquet, record.json

A revision holds everything that explains it, so it does not need the cache. One with an operator's override
also has `sized.parquet`, the figures beneath it.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from flexreserve.arrays import Columns
from flexreserve.errors import InputError, RunError
from flexreserve.store.layout import PUBLISHED, flush, slug, unfinished
from flexreserve.store.overrides import beneath, overridden
from flexreserve.store.splicing import spliced, supersedes
from flexreserve.store.tables import columns_of, record_bytes, repeated, to_table

RECORD = "record.json"
_LABELS = ("study", "zone", "day", "revision", "method", "published_at")
Draft = tuple[Mapping[str, Any], Mapping[str, pa.Table]]  # a record, and its tables without their labels
# By table and column, the MW within which two revisions say the same: less than any page shows.
_COMPARED = {
    "reserves": {"time": 0, "up_mw": 0, "down_mw": 0, "risk_short_mw": 1e-4, "risk_long_mw": 1e-4, "flag": 0},
    "forecasts": {"resource": 0, "forecast_mw": 1e-6},
}


@dataclass(frozen=True)
class Revision:
    """One publication of a zone's day."""

    folder: Path

    @property
    def number(self) -> int:
        return int(self.folder.name[1:])

    def record(self) -> dict[str, Any]:
        """Its study, zone, day, key, settings, inputs, fit and checks."""
        try:
            record: dict[str, Any] = json.loads((self.folder / RECORD).read_bytes())
        except (OSError, ValueError):
            raise self._damaged(RECORD) from None
        return record

    def table(self, name: str) -> pa.Table:
        try:
            with (self.folder / f"{name}.parquet").open("rb") as stream:
                return pq.ParquetFile(stream).read(use_threads=False)
        except (OSError, ValueError):
            raise self._damaged(f"{name}.parquet") from None

    def tables(self) -> dict[str, pa.Table]:
        """All that it has, without their labels."""
        whole = {path.stem: self.table(path.stem) for path in sorted(self.folder.glob("*.parquet"))}
        return {
            name: own.drop_columns([label for label in _LABELS if label in own.column_names])
            for name, own in whole.items()
        }

    def at(self, name: str, time: datetime, **equal: str) -> Columns:
        """A table's rows for the interval that starts at `time`."""
        table = self.table(name)
        for column, value in {"time": time.astimezone(UTC), **equal}.items():
            table = table.filter(pc.equal(table[column], value))
        return columns_of(table)

    def _damaged(self, name: str) -> RunError:
        return RunError(f"{self.folder / name}: this published record is damaged; restore it from a backup")


def day_folder(root: Path, study: str, zone: str, day: date) -> Path:
    return root / PUBLISHED / slug(study) / slug(zone) / day.isoformat()


def revisions(folder: Path) -> list[Revision]:
    """A day's revisions, oldest first."""
    return sorted((Revision(path) for path in folder.glob("r[0-9]*")), key=lambda revision: revision.number)


def in_force(root: Path, study: str, zone: str, day: date) -> Revision | None:
    """A day's latest revision."""
    return next(reversed(revisions(day_folder(root, study, zone, day))), None)


def publish(
    root: Path, record: Mapping[str, Any], tables: Mapping[str, Sequence[Columns]]
) -> tuple[Revision, bool]:
    """Add a revision unless the latest says the same, or is a later update.

    Returns the latest, and whether it is new. The overrides in force stay so.
    """

    def after(latest: Revision | None) -> Draft | None:
        if latest and supersedes(latest.record(), record):
            return None
        draft = drafted(latest, record, tables)
        return None if latest and _says_the_same(latest, *draft) else draft

    return revise(root, record["study"], record["zone"], date.fromisoformat(record["day"]), after)


def drafted(
    latest: Revision | None, record: Mapping[str, Any], tables: Mapping[str, Sequence[Columns]]
) -> Draft:
    """What would follow the latest revision."""
    draft = {name: to_table(blocks, {}) for name, blocks in tables.items()}
    if "update" in record:
        record = {**record, "update": record["update"] | {"follows": latest and latest.number}}
        before, earlier = (beneath(latest.tables()), latest.record()) if latest else ({}, {})
        draft = spliced(before, draft, earlier, record)
    if latest and (overrides := latest.record().get("overrides")):
        return {**record, "overrides": overrides}, overridden(draft, overrides, record)
    return record, draft


def revise(
    root: Path, study: str, zone: str, day: date, after: Callable[[Revision | None], Draft | None]
) -> tuple[Revision, bool]:
    """Add the revision that `after` drafts from the latest, if any.

    A folder cannot be renamed onto one that has content, so of two runs at once only one takes a number.
    """
    folder = day_folder(root, study, zone, day)
    while True:
        latest = in_force(root, study, zone, day)
        if (draft := after(latest)) is None:
            assert latest is not None
            return latest, False
        (record, tables), number, now = draft, latest.number + 1 if latest else 1, datetime.now(UTC)
        labels = {"study": study, "zone": zone, "day": day, "revision": number}
        more = {"reserves": {"method": record["settings"]["method"], "published_at": now}}
        target = folder / f"r{number:04d}"
        with unfinished(root / PUBLISHED) as place:
            place.mkdir()
            for name, table in tables.items():
                constants = {
                    label: repeated([value], [len(table)])
                    for label, value in (labels | more.get(name, {})).items()
                }
                whole = pa.table(constants | dict(zip(table.column_names, table.columns, strict=True)))
                (place / f"{name}.parquet").write_bytes(record_bytes(whole))
            text = json.dumps(
                {**record, "revision": number, "published_at": now.isoformat()}, ensure_ascii=False
            )
            (place / RECORD).write_text(text + "\n", encoding="utf-8")
            for path in place.iterdir():
                flush(path)
            folder.mkdir(parents=True, exist_ok=True)
            try:
                place.rename(target)
            except OSError:
                if not target.exists():
                    raise
                continue
        return Revision(target), True


def _says_the_same(latest: Revision, record: Mapping[str, Any], tables: Mapping[str, pa.Table]) -> bool:
    """Whether nothing but the code has changed since the latest revision: no input, setting or figure."""
    before = latest.record()
    if before["key"] == record["key"]:
        return True
    if "data_digest" not in record or before.get("data_digest") not in (None, record["data_digest"]):
        return False
    if before["capacity_mw"] != record["capacity_mw"] or not _still_hold(
        before["settings"], record["settings"]
    ):
        return False
    if ("units" in tables) != ("units" in latest.tables()) or (
        "units" in tables and latest.tables()["units"].to_pylist() != tables["units"].to_pylist()
    ):
        return False
    # An early record has no digest. Its figures then stand for the history behind them.
    for name, tolerances in _COMPARED.items():
        then, now = columns_of(latest.table(name)), columns_of(tables[name])
        for column, tolerance in tolerances.items():
            pair = then[column], now[column]
            if len(then[column]) != len(now[column]) or not (
                np.allclose(*pair, rtol=0, atol=tolerance, equal_nan=True)
                if tolerance
                else np.array_equal(*pair)
            ):
                return False
    return True


def _still_hold(before: Any, now: Any) -> bool:
    """An upgrade may bring new settings; those that there were must have their values."""
    if isinstance(before, dict) and isinstance(now, dict):
        return all(_still_hold(value, now.get(name)) for name, value in before.items())
    return bool(before == now)


def zone_folders(root: Path, study: str | None) -> dict[tuple[str, str], Path]:
    """The folder of each study and zone with published days."""
    found = {}
    for folder in sorted((root / PUBLISHED).glob(f"{slug(study) if study else '[!.]*'}/*")):
        first = next(folder.glob("*/r[0-9]*"), None)
        if first is not None:
            record = Revision(first).record()
            found[record["study"], record["zone"]] = folder
    return found


def one_study(root: Path, study: str | None, zone: str | None = None) -> dict[str, Path]:
    """The zones' folders of the named study, or of the only one (that has `zone`)."""
    found = zone_folders(root, None)
    names = sorted({name for name, _ in found})
    matching = sorted({name for name, own in found if study in (None, name) and zone in (None, own)})
    if len(matching) > 1:
        raise InputError(f"{root} holds several studies ({', '.join(matching)}); choose one with --study")
    if not matching:
        zones = sorted({own for name, own in found if study in (None, name)})
        others = f"studies {', '.join(names)}" if names else "nothing yet"
        has = f"zones {', '.join(zones)}" if zones else others
        raise InputError(
            f"{root}: nothing is published for {(zone if zones else study) or 'any study'!r}; it has {has}"
        )
    return {own: folder for (name, own), folder in found.items() if name == matching[0]}


def latest_revisions(
    folders: Mapping[str, Path], first: date | None, last: date | None, *, day_ahead: bool = False
) -> Iterator[Revision]:
    """The latest revision of each zone's days from `first` to `last`, or the last before any update."""
    for folder in folders.values():
        for day in sorted(folder.glob("[0-9]*-*-*")):
            if (first or date.min) <= date.fromisoformat(day.name) <= (last or date.max):
                yield from [own for own in revisions(day) if not (day_ahead and "update" in own.record())][
                    -1:
                ]


def read_published(
    root: Path,
    study: str | None = None,
    first: date | None = None,
    last: date | None = None,
    *,
    day_ahead: bool = False,
) -> pd.DataFrame:
    """Read the published figures that are in force.

    Args:
        root: The store's folder.
        study: The study's name. Default: the only one in the store.
        first: The first delivery day. Default: the earliest published.
        last: The last delivery day. Default: the latest published.
        day_ahead: Read the figures that were in force before each day's first update.

    Returns:
        One row for each area and interval: the columns of `reserves.csv`, with `time` in the study's time
        zone, and `study`, `day`, `revision`, `published_at` and the interval's length in `minutes`.

    Raises:
        InputError: Nothing is published for those days.
    """
    tables, timezone = [], "UTC"
    for revision in latest_revisions(one_study(root, study), first, last, day_ahead=day_ahead):
        settings, table = revision.record()["settings"], revision.table("reserves")
        timezone = settings["timezone"]
        tables.append(table.append_column("minutes", pa.repeat(settings["step_minutes"], len(table))))
    if not tables:
        raise InputError(
            f"{root}: nothing is published from {first or 'the start'} to {last or 'the end'}; "
            "size those days first"
        )
    frame: pd.DataFrame = pa.concat_tables(tables, promote_options="default").to_pandas()
    frame["time"] = frame["time"].dt.tz_convert(timezone)
    return frame
