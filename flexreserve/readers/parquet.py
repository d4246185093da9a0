"""Parquet files to sheets, a few zones at a time where the file is big."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from flexreserve.errors import InputError
from flexreserve.readers import limits
from flexreserve.readers.names import clean_name
from flexreserve.readers.roles import find_roles
from flexreserve.readers.series import zone_of
from flexreserve.readers.sheet import Sheet, typed_sheet
from flexreserve.readers.source import Source

PART_ROWS = 1_000_000
_BATCH_ROWS = 262_144


def read_parquet(name: str, stream: IO[bytes], source: Source) -> Iterator[Sheet]:
    """Sheets of whole zones, each of about `PART_ROWS` rows or one zone. Rows keep their numbers."""
    try:
        file = pq.ParquetFile(stream)
        limits.check(name, "rows", file.metadata.num_rows, limits.ROWS)
        limits.check(name, "columns", len(file.schema_arrow), limits.COLUMNS)
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        limits.check(
            name, "bytes unpacked", sum(group.total_byte_size for group in groups), limits.UNPACKED_BYTES
        )
        texts = [field.name for field in file.schema_arrow if field.type in (pa.string(), pa.large_string())]
        file = pq.ParquetFile(stream, read_dictionary=texts, pre_buffer=False)
        zone = find_roles(_sheet(name, file.schema_arrow.empty_table(), np.empty(0)), source)[0].get("zone")
        if file.metadata.num_rows <= PART_ROWS or zone not in file.schema_arrow.names:
            yield _sheet(name, file.read(), np.arange(file.metadata.num_rows))
            return
        for zones, holding in _plan(name, file, str(zone), source):
            yield _sheet(name, *_take(file, str(zone), zones, holding))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError) as error:
        reason = " ".join(str(error).split())[:120]
        raise InputError(
            f"{name}: the Parquet file is damaged or incomplete ({reason}); write or fetch it again"
        ) from None


def _sheet(name: str, table: pa.Table, positions: np.ndarray) -> Sheet:
    flat = [i for i, field in enumerate(table.schema) if not pa.types.is_nested(field.type)]
    table = table.select(flat)
    table.validate(full=True)
    frame = table.to_pandas(ignore_metadata=True, date_as_object=False)
    index = "__index_level_0__"
    if index in frame:
        timed = frame[index].dtype.kind == "M" and "time" not in frame
        frame = frame.rename(columns={index: "time"}) if timed else frame.drop(columns=index)
    return typed_sheet(name, frame.set_axis(pd.Index(positions + 1)))


def _plan(
    name: str, file: pq.ParquetFile, zone: str, source: Source
) -> Iterator[tuple[list[object], list[int]]]:
    """For each part, its values of the zone column and the row groups that hold them."""
    rows: Counter[str] = Counter()
    cells: dict[str, set[object]] = defaultdict(set)
    holding: dict[str, set[int]] = defaultdict(set)
    for group in range(file.num_row_groups):
        for batch in file.iter_batches(_BATCH_ROWS, [group], [zone]):
            for found in pc.value_counts(batch[zone]).to_pylist():
                whole = zone_of(clean_name(found["values"]), source).casefold()
                rows[whole] += found["counts"]
                cells[whole].add(found["values"])
                holding[whole].add(group)
            limits.check(name, "zones", len(rows), limits.ZONES, "sum plants into zones with `zones`")
    parts: list[list[str]] = [[]]
    for whole in rows:
        if parts[-1] and sum(rows[other] for other in parts[-1]) + rows[whole] > PART_ROWS:
            parts.append([])
        parts[-1].append(whole)
    for part in parts:
        yield (
            [cell for whole in part for cell in cells[whole]],
            sorted(set().union(*(holding[whole] for whole in part))),
        )


def _take(
    file: pq.ParquetFile, zone: str, zones: list[object], groups: list[int]
) -> tuple[pa.Table, np.ndarray]:
    starts = np.cumsum([0, *(file.metadata.row_group(i).num_rows for i in range(file.num_row_groups))])
    kind = file.schema_arrow.field(zone).type
    wanted = pa.array(zones, kind.value_type if pa.types.is_dictionary(kind) else kind)
    batches, positions = [], []
    for group in groups:
        start = starts[group]
        for batch in file.iter_batches(_BATCH_ROWS, [group]):
            column = batch[zone]
            if pa.types.is_dictionary(kind) and not column.null_count:
                keep = pc.is_in(column.dictionary, wanted).take(column.indices)
            else:
                keep = pc.is_in(column, wanted)
            batches.append(batch.filter(keep))
            positions.append(start + np.flatnonzero(keep.to_numpy(zero_copy_only=False)))
            start += len(batch)
    return pa.Table.from_batches(batches), np.concatenate(positions)
