"""Adding a revision: what follows the latest one, and how it gets into the store whole."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flexreserve.arrays import Times
from flexreserve.figure.merging import in_force
from flexreserve.figure.zone_day import ZoneDay
from flexreserve.store.days import day_record, day_tables
from flexreserve.store.grounds import evidence_of
from flexreserve.store.layout import (
    PUBLISHED,
    replacing,
    scratch_folder,
    telling_of_the_disk,
    upgrade,
    write_durably,
)
from flexreserve.store.published import AREAS, RECORD, Revision, day_folder, latest_revision, revision_name
from flexreserve.store.sameness import says_the_same
from flexreserve.store.tables import plain, record_bytes, repeated, to_table


class NewRevision(NamedTuple):
    """A revision before it has a number: the day, its last run's record, and the tables that explain it."""

    day: ZoneDay
    record: Mapping[str, Any]
    evidence: Mapping[str, pa.Table]


class Prepared(NamedTuple):
    """A revision's folder, written whole under a temporary name."""

    place: Path
    target: Path


def after_run(latest: Revision, before: ZoneDay, sized: NewRevision) -> NewRevision | None:
    """What follows the latest revision, whose day is `before`. None if the run changes nothing."""
    day, (new,) = in_force(before, sized.day), sized.day.spans
    if day is before:
        return None
    evidence, record = dict(sized.evidence), dict(sized.record)
    if len(day.spans) > 1:
        set_now = np.concatenate([span.time for span in day.spans if span.origin == new.origin])
        for name, earlier in evidence_of(latest).items():
            if "time" in earlier.column_names:
                parts = [earlier.filter(pc.invert(_at(earlier, set_now))), plain(evidence[name])]
                parts[1] = parts[1].filter(_at(parts[1], set_now))
                evidence[name] = pa.concat_tables(parts, promote_options="default")
    if "update" in record:
        record["update"] = record["update"] | {"follows": latest.number}
    return (
        None if says_the_same(latest, before, day, record, evidence) else NewRevision(day, record, evidence)
    )


def _at(table: pa.Table, times: Times) -> pa.ChunkedArray:
    return pc.is_in(table["time"], pa.array(times, table["time"].type))


def revise(
    root: Path, study: str, zone: str, day: date, after: Callable[[Revision | None], NewRevision | None]
) -> tuple[Revision | None, Revision]:
    """Add the revision that `after` drafts from the latest, if any. Returns the latest before, and now."""
    with preparing(root) as scratch:
        while True:
            latest = latest_revision(root, study, zone, day)
            if (draft := after(latest)) is None:
                assert latest is not None
                return latest, latest
            if commit(root, prepared := prepare(root, scratch, draft, latest)):
                return latest, Revision(prepared.target)


@contextmanager
def preparing(root: Path) -> Iterator[Path]:
    """A folder for revisions that are not yet published. It is on the records' own disk."""
    with scratch_folder(root / PUBLISHED) as scratch:
        yield scratch


def prepare(root: Path, scratch: Path, draft: NewRevision, latest: Revision | None) -> Prepared:
    """Write the revision that is to follow `latest`."""
    number, record = latest.number + 1 if latest else 1, dict(draft.record)
    folder = day_folder(root, record["study"], record["zone"], date.fromisoformat(record["day"]))
    if "areas" in record:
        record["areas_sha256"] = _keep_areas(folder.parents[1] / AREAS, record.pop("areas"))
    record |= day_record(draft.day, record["key"], number)
    tables = {name: to_table([columns], {}) for name, columns in day_tables(draft.day).items()}
    methods = pa.array(draft.day.methods(record["settings"]["method"]), pa.string())
    tables["reserves"] = tables["reserves"].add_column(0, "method", methods)
    return write_revision(scratch, folder / revision_name(number), record, tables | dict(draft.evidence))


def write_revision(
    scratch: Path, target: Path, record: Mapping[str, Any], tables: Mapping[str, pa.Table]
) -> Prepared:
    """The tables get their labels, and the record gets their hashes. `reserves` starts with its `method`."""
    number, now, place = Revision(target).number, datetime.now(UTC), scratch / uuid4().hex
    day = date.fromisoformat(record["day"])
    labels = {"study": record["study"], "zone": record["zone"], "day": day, "revision": number}
    hashes = {}
    with telling_of_the_disk(scratch.parent):
        place.mkdir()
        for name, table in tables.items():
            if name == "reserves":
                table = table.add_column(1, "published_at", repeated([now], [len(table)]))
            for position, (label, value) in enumerate(labels.items()):
                table = table.add_column(position, label, repeated([value], [len(table)]))
            write_durably(place / f"{name}.parquet", data := record_bytes(table))
            hashes[f"{name}.parquet"] = hashlib.sha256(data).hexdigest()
        whole = {**record, "revision": number, "published_at": now.isoformat(), "files": hashes}
        write_durably(place / RECORD, f"{json.dumps(whole, ensure_ascii=False)}\n".encode())
    return Prepared(place, target)


def commit(root: Path, prepared: Prepared) -> bool:
    """Publish it, unless another run has taken its number: no folder can be renamed onto one with content."""
    upgrade(root)
    with telling_of_the_disk(prepared.target.parent):
        prepared.target.parent.mkdir(parents=True, exist_ok=True)
        try:
            prepared.place.rename(prepared.target)
        except OSError:
            if not prepared.target.exists():
                raise
            return False
    return True


def _keep_areas(folder: Path, areas: list[str]) -> str:
    data = json.dumps(areas, ensure_ascii=False).encode()
    sha256 = hashlib.sha256(data).hexdigest()
    if not (path := folder / f"{sha256}.json").exists():
        with replacing(path) as temporary:
            write_durably(temporary, data)
    return sha256
