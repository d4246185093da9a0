"""Ingested rows in pieces: a few zones' month in one Parquet file, with a row group a zone.

    cache/ingest/<key>/<hash>.parquet

A piece's key hashes its rows, so a month that has not changed is neither surveyed nor stored again.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from flexreserve.arrays import Ints
from flexreserve.local_days import local_days, local_months
from flexreserve.readers.rows import SERIES, empty, quantile_columns, runs, utc
from flexreserve.readers.series_rows import SeriesRows, first_position, positions_by_number, same_times
from flexreserve.store.cache import FOOTER, Cache
from flexreserve.store.tables import parquet_writer, repeated

MOST_ZONES = 32  # more would make the footer slow to read
_MOST_NUMBERS = 16_000_000  # in the zones that share pieces, which are in memory together
_TEXT = pa.dictionary(pa.int32(), pa.string())


class Place(NamedTuple):
    """Where a zone's month is stored, and its first and last time in microseconds."""

    file: str
    row_group: int
    first: int
    last: int


class Cut(NamedTuple):
    """The rows of a series that fall in one month, and their hash."""

    series: SeriesRows
    positions: slice | Ints
    digest: str


def zone_groups(parts: Iterable[list[SeriesRows]]) -> Iterator[list[SeriesRows]]:
    """The series of the zones that share pieces.

    A group has 1, 2, 4, ... zones, so that it keeps its members until the file has doubled.
    """
    group: list[SeriesRows] = []
    zones = numbers = most_zones = 0
    for part in parts:
        by_zone = defaultdict(list)
        for rows in part:
            by_zone[rows.zone].append(rows)
        for series in by_zone.values():
            size = sum(len(rows.time) * (3 + len(rows.values)) for rows in series)
            if not group:
                most_zones = min(MOST_ZONES, 2 ** (max(_MOST_NUMBERS // size, 1).bit_length() - 1))
            group += series
            zones, numbers = zones + 1, numbers + size
            if zones == most_zones or numbers > 2 * _MOST_NUMBERS:
                yield group
                group, zones, numbers = [], 0, 0
    if group:
        yield group


def by_month(series: Sequence[SeriesRows], timezone: str) -> list[list[Cut]]:
    """The rows of each local month, in order of zone, resource and kind."""
    cuts = defaultdict(list)
    before = None
    for rows in sorted(series, key=lambda rows: rows.name):
        if before is None or not same_times(rows, before):
            before, months = rows, _months(rows, timezone)
        about = json.dumps([rows.name, list(rows.values)]).encode()
        for month, positions, of_times in months:
            digest = hashlib.sha256(about + of_times)
            for mw in rows.values.values():
                digest.update(np.ascontiguousarray(mw[positions]).data)
            cuts[month].append(Cut(rows, positions, digest.hexdigest()))
    return [cuts[month] for month in sorted(cuts)]


def _months(rows: SeriesRows, timezone: str) -> list[tuple[int, slice | Ints, bytes]]:
    """Each month, where its rows are, and a hash of their times."""
    month = local_months(local_days(utc(rows.time, pd.RangeIndex(len(rows.time))), timezone))
    found = []
    for positions in positions_by_number(month - month.min()):
        digest = hashlib.sha256()
        for column in (rows.time, rows.minutes, rows.issue_time):
            digest.update(np.ascontiguousarray(column[positions]).data)
        found.append((int(month[first_position(positions)]), positions, digest.digest()))
    return found


def write_piece(series: Sequence[SeriesRows], file_name: str, about: Mapping[str, Any], target: Path) -> None:
    """Store series that are in order of zone. The footer has `about`, and each row group's zone and times."""
    table = _table(series, file_name)
    texts = [*SERIES, "file", "minutes", "issue_time"]
    zones, start = [], 0
    with (
        target.open("wb") as stream,
        parquet_writer(stream, table.schema, texts, {"time": "DELTA_BINARY_PACKED"}, ["time"]) as writer,
    ):
        for zone, members in groupby(series, key=lambda rows: rows.zone):
            time = np.concatenate([rows.time for rows in members])
            writer.write_table(table.slice(start, len(time)), row_group_size=len(time))
            zones.append((zone, int(time.min()), int(time.max())))
            start += len(time)
        writer.add_key_value_metadata({FOOTER: json.dumps({**about, "zones": zones})})


def _table(series: Sequence[SeriesRows], file_name: str) -> pa.Table:
    if not series:
        table = pa.Table.from_pandas(empty().assign(file=""), preserve_index=False).replace_schema_metadata()
        texts = [*SERIES, "file"]
        return pa.schema(f.with_type(_TEXT) if f.name in texts else f for f in table.schema).empty_table()
    counts = [len(rows.time) for rows in series]

    def times(arrays: list[Ints]) -> pa.Array:
        return pa.array(
            np.concatenate(arrays).view("datetime64[us]"), pa.timestamp("us", "UTC"), from_pandas=True
        )

    def values(column: str) -> pa.Array:  # NaN is stored as NULL, which SQL skips
        return pa.array(np.concatenate([rows.values[column] for rows in series]), from_pandas=True)

    return pa.table(
        {
            "time": times([rows.time for rows in series]),
            "minutes": np.concatenate([rows.minutes for rows in series]),
            **{name: repeated([getattr(rows, name) for rows in series], counts) for name in SERIES},
            "mw": values("mw"),
            "issue_time": times([rows.issue_time for rows in series]),
            **{column: values(column) for column in series[0].values if column != "mw"},
            "file": repeated([file_name], [sum(counts)]),
        }
    )


def read_zone(cache: Cache, zone: str, places: Iterable[Place]) -> list[SeriesRows]:
    """A zone's series in those places, in order of resource and kind, and each in order of issue and time."""
    months = defaultdict(list)
    for place in places:
        for rows in _read_place(cache, zone, place):
            months[rows.name].append(rows)
    return [_joined(months[name]) for name in sorted(months)]


def _read_place(cache: Cache, zone: str, place: Place) -> Iterator[SeriesRows]:
    metadata, columns = _layout(cache, place.file)
    with cache.open(place.file) as stream:
        file = pq.ParquetFile(
            stream, metadata=metadata, read_dictionary=["resource", "kind"], pre_buffer=False
        )
        table = file.read_row_group(place.row_group, columns, use_threads=False).combine_chunks()
    resources, kinds = table["resource"].chunk(0), table["kind"].chunk(0)
    numbers = {name: table[name].to_numpy() for name in columns if name not in SERIES}
    time, issue_time = (numbers.pop(name).view(np.int64) for name in ("time", "issue_time"))
    every = SeriesRows(zone, "", "", time, numbers.pop("minutes"), issue_time, numbers)
    for run in runs(2 * resources.indices.to_numpy() + kinds.indices.to_numpy()):
        yield every.take(run)._replace(resource=resources[run.start].as_py(), kind=kinds[run.start].as_py())


@lru_cache(maxsize=64)
def _layout(cache: Cache, file: str) -> tuple[pq.FileMetaData, list[str]]:
    """A piece's footer, and the columns to read. The next zone needs them too, and a file never changes."""
    with cache.open(file) as stream:
        metadata = pq.read_metadata(stream)
    columns = ["time", "minutes", "resource", "kind", "issue_time", "mw"]
    return metadata, [*columns, *quantile_columns(metadata.schema.names)]


def _joined(months: Sequence[SeriesRows]) -> SeriesRows:
    rows = SeriesRows(
        *months[0].name,
        np.concatenate([month.time for month in months]),
        np.concatenate([month.minutes for month in months]),
        np.concatenate([month.issue_time for month in months]),
        {column: np.concatenate([month.values[column] for month in months]) for column in months[0].values},
    )
    in_order = (rows.issue_time == rows.issue_time[0]).all() and (rows.time[1:] >= rows.time[:-1]).all()
    return rows if in_order else rows.take(np.lexsort((rows.time, rows.issue_time)))
