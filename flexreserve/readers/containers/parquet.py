"""Parquet files to sheets, a few zones at a time where the file is big."""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from flexreserve.errors import InputError, RunError
from flexreserve.readers import limits
from flexreserve.readers.columns.names import clean_name
from flexreserve.readers.columns.roles import find_roles
from flexreserve.readers.containers.sheet import Sheet, typed_sheet
from flexreserve.readers.rows import in_parts, runs
from flexreserve.readers.source import Source
from flexreserve.readers.tables.finish import zone_of

_BATCH_ROWS = 262_144


def read_parquet(name: str, stream: IO[bytes], source: Source) -> Iterator[Sheet]:
    """Sheets of whole zones, each of about `limits.PART_ROWS` rows or one zone."""
    try:
        file = pq.ParquetFile(stream)
        limits.check(name, "rows", file.metadata.num_rows, limits.ROWS)
        limits.check(name, "columns", len(file.schema_arrow), limits.COLUMNS)
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        unpacked = sum(group.total_byte_size for group in groups)
        limits.check(name, "bytes unpacked", unpacked, limits.UNPACKED_BYTES)
        texts = [field.name for field in file.schema_arrow if field.type in (pa.string(), pa.large_string())]
        file = pq.ParquetFile(stream, read_dictionary=texts, pre_buffer=False)
        zone = find_roles(_sheet(name, file.schema_arrow.empty_table(), np.empty(0)), source)[0].get("zone")
        if file.metadata.num_rows <= limits.PART_ROWS or zone not in file.schema_arrow.names:
            limits.check(name, "rows of one zone", file.metadata.num_rows, limits.ZONE_ROWS)
            limits.check(name, "cells", file.metadata.num_rows * len(file.schema_arrow), limits.ROWS)
            yield _sheet(name, file.read(), np.arange(file.metadata.num_rows))
            return
        for table in _sorted_out(file, str(zone), _plan(name, file, str(zone), source)):
            last = table.num_columns - 1
            yield _sheet(name, table.remove_column(last), table[last].to_numpy())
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


def _plan(name: str, file: pq.ParquetFile, zone: str, source: Source) -> dict[object, int]:
    """For each value of the zone column, the number of the part that takes its rows."""
    rows: Counter[str] = Counter()
    zones: dict[object, str] = {}
    for batch in file.iter_batches(_BATCH_ROWS, columns=[zone]):
        for found in pc.value_counts(batch[zone]).to_pylist():
            if found["values"] not in zones:
                zones[found["values"]] = zone_of(clean_name(found["values"]), source).casefold()
            rows[zones[found["values"]]] += found["counts"]
        limits.check_zones(name, len(rows))
    limits.check(name, "rows of one zone", max(rows.values()), limits.ZONE_ROWS)
    part = {whole: number for number, members in enumerate(in_parts(rows)) for whole in members}
    return {cell: part[whole] for cell, whole in zones.items()}


def _sorted_out(file: pq.ParquetFile, zone: str, plan: dict[object, int]) -> Iterator[pa.Table]:
    """Each part's rows, with their positions as a last column.

    A file in order of time has every zone everywhere, so one pass sorts the rows into a temporary file.
    """
    places: dict[int, list[tuple[int, int]]] = defaultdict(list)
    with _spare_file() as spare:
        start = 0
        for batch in file.iter_batches(_BATCH_ROWS):
            codes, cells = pd.factorize(batch[zone].to_pandas(), use_na_sentinel=False)
            part = np.array([plan.get(cell, 0) for cell in cells])[codes]
            order = np.argsort(part, kind="stable")
            ordered = batch.take(order).append_column("position", pa.array(start + order))
            start += len(batch)
            for run in runs(part[order]):
                places[int(part[order[run.start]])].append(_put(spare, ordered[run]))
        for _, stretches in sorted(places.items()):
            yield pa.concat_tables(_get(spare, *place) for place in stretches)


def _spare_file() -> IO[bytes]:
    try:
        return tempfile.TemporaryFile(buffering=0)
    except OSError as error:
        raise _no_room(error) from None


def _put(spare: IO[bytes], batch: pa.RecordBatch) -> tuple[int, int]:
    packed = pa.BufferOutputStream()
    with pa.ipc.new_stream(packed, batch.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as writer:
        writer.write_batch(batch)
    start, left = spare.tell(), memoryview(packed.getvalue())
    try:
        while left:
            left = left[spare.write(left) :]
    except OSError as error:
        raise _no_room(error) from None
    return start, spare.tell() - start


def _get(spare: IO[bytes], start: int, size: int) -> pa.Table:
    spare.seek(start)
    return pa.ipc.open_stream(spare.read(size)).read_all()


def _no_room(error: OSError) -> RunError:
    return RunError(f"a temporary file cannot be written ({error.strerror}); free some space, or set TMPDIR")
