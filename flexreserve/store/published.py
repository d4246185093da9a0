"""Published requirements: records that are added and never changed.

    published/<study>/<zone>/<day>/r0001/{reserves,distributions,forecasts}.parquet, record.json

A day's revisions hold everything that explains them, so they do not need the cache. One with an operator's
override also has `sized.parquet`, the figures beneath it.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from flexreserve.arrays import Columns
from flexreserve.errors import InputError, RunError
from flexreserve.figure.zone_day import FOR_PROGRAMS
from flexreserve.moved import released_names
from flexreserve.store.layout import PUBLISHED, slug
from flexreserve.store.tables import columns_of

RECORD, AREAS = "record.json", "areas"
_LABELS = ("study", "zone", "day", "revision", "method", "published_at")
__getattr__ = released_names(__name__, publish="released.publishing", in_force="released.publishing")


@dataclass(frozen=True)
class Revision:
    """One publication of a zone's day."""

    folder: Path

    @property
    def number(self) -> int:
        return int(self.folder.name[1:])

    def numbered(self, number: int) -> "Revision":
        """Another revision of the same day."""
        return self if number == self.number else Revision(self.folder.with_name(revision_name(number)))

    def record(self) -> dict[str, Any]:
        """Its study, zone, day, key, settings, inputs, fit and checks."""
        return self._record

    @cached_property
    def _record(self) -> dict[str, Any]:
        try:
            record: dict[str, Any] = json.loads((self.folder / RECORD).read_bytes())
        except (OSError, ValueError):
            raise _damaged(self.folder / RECORD) from None
        return record

    def areas(self) -> list[str]:
        """All the areas that its run was to size. Records with the same areas share one list."""
        if "areas_sha256" not in self.record():
            return list(self.record().get("areas", ()))
        sha256 = self.record()["areas_sha256"]
        names: list[str] = json.loads(
            _checked_bytes(self.folder.parents[2] / AREAS / f"{sha256}.json", sha256)
        )
        return names

    def has(self, name: str) -> bool:
        """Whether it was published with this table."""
        files = self.record().get("files")
        return (self.folder / f"{name}.parquet").exists() if files is None else f"{name}.parquet" in files

    def table(self, name: str) -> pa.Table:
        path = self.folder / f"{name}.parquet"
        data = _checked_bytes(path, self.record().get("files", {}).get(path.name))
        try:
            return pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
        except (OSError, ValueError):
            raise _damaged(path) from None

    def unlabelled(self, name: str) -> pa.Table:
        """A table without the columns that say which revision it is of."""
        table = self.table(name)
        return table.drop_columns([label for label in _LABELS if label in table.column_names])

    def at(self, name: str, time: datetime, **equal: str) -> Columns:
        """A table's rows for the interval that starts at `time`."""
        table = self.table(name)
        for column, value in {"time": time.astimezone(UTC), **equal}.items():
            table = table.filter(pc.equal(table[column], value))
        return columns_of(table)


def _checked_bytes(path: Path, sha256: str | None) -> bytes:
    """A record of format 1 has no hashes."""
    try:
        data = path.read_bytes()
    except OSError:
        raise _damaged(path) from None
    if sha256 not in (None, hashlib.sha256(data).hexdigest()):
        raise _damaged(path)
    return data


def _damaged(path: Path) -> RunError:
    return RunError(f"{path}: this published record is damaged; restore it from a backup")


def revision_name(number: int) -> str:
    return f"r{number:04d}"


def day_folder(root: Path, study: str, zone: str, day: date) -> Path:
    return root / PUBLISHED / slug(study) / slug(zone) / day.isoformat()


def revisions(folder: Path) -> list[Revision]:
    """A day's revisions, oldest first."""
    return sorted((Revision(path) for path in folder.glob("r[0-9]*")), key=lambda revision: revision.number)


def latest_revision(root: Path, study: str, zone: str, day: date) -> Revision | None:
    return next(reversed(revisions(day_folder(root, study, zone, day))), None)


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
    matching = sorted({name for name, area in found if study in (None, name) and zone in (None, area)})
    if len(matching) > 1:
        raise InputError(f"{root} holds several studies ({', '.join(matching)}); choose one with --study")
    if not matching:
        zones = sorted({area for name, area in found if study in (None, name)})
        others = f"studies {', '.join(names)}" if names else "nothing yet"
        has = f"zones {', '.join(zones)}" if zones else others
        raise InputError(
            f"{root}: nothing is published for {(zone if zones else study) or 'any study'!r}; it has {has}"
        )
    return {area: folder for (name, area), folder in found.items() if name == matching[0]}


def latest_revisions(
    folders: Mapping[str, Path], first: date | None, last: date | None, *, day_ahead: bool = False
) -> Iterator[Revision]:
    """The latest revision of each zone's days from `first` to `last`, or the last before any update."""
    for folder in folders.values():
        for day in sorted(folder.glob("[0-9]*-*-*")):
            if (first or date.min) <= date.fromisoformat(day.name) <= (last or date.max):
                traded = takewhile(lambda revision: "update" not in revision.record(), revisions(day))
                yield from (list(traded) if day_ahead else revisions(day))[-1:]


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
        table = table.drop_columns([name for name in FOR_PROGRAMS if name in table.column_names])
        tables.append(table.append_column("minutes", pa.repeat(settings["step_minutes"], len(table))))
    if not tables:
        raise InputError(
            f"{root}: nothing is published from {first or 'the start'} to {last or 'the end'}; "
            "size those days first"
        )
    frame: pd.DataFrame = pa.concat_tables(tables, promote_options="default").to_pandas()
    frame["time"] = frame["time"].dt.tz_convert(timezone)
    return frame
