"""Ingestion: each input file, read once and kept as Parquet with one row group a zone."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date
from functools import partial
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from prefect import task
from prefect.cache_policies import NO_CACHE

from flexreserve.errors import InputError, RunError
from flexreserve.inputs.survey import Holding, survey
from flexreserve.readers.feeds import locate
from flexreserve.readers.files import read_parts
from flexreserve.readers.source import Source
from flexreserve.store.cache import FOOTER, Cache, Counts, footer
from flexreserve.store.keys import code_version, key
from flexreserve.store.layout import CACHE, DOWNLOADS, file_digest
from flexreserve.study import Study


class InputFile:
    """An ingested file, and what it holds."""

    def __init__(
        self,
        name: str,
        sha256: str,
        source: Source,
        stored: str,
        holdings: list[Holding],
        groups: dict[str, list[int]],
    ) -> None:
        self.name, self.sha256, self.source, self.stored = name, sha256, source, stored
        self.holdings, self._groups = holdings, groups

    def only(self, zone: str, holdings: list[Holding]) -> "InputFile":
        """The file as one zone's tasks need it."""
        return InputFile(
            self.name, self.sha256, self.source, self.stored, holdings, {zone: self._groups[zone]}
        )

    def rows(self, cache: Cache, zone: str) -> pd.DataFrame:
        with cache.open(self.stored) as parquet:
            rows: pd.DataFrame = parquet.read_row_groups(self._groups[zone], use_threads=False).to_pandas()
        return rows.drop(columns="file")


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="input {number}")
def ingest(
    cache: Cache, study: Study, folder: Path, number: int, days: tuple[int, int], history_days: int
) -> tuple[list[InputFile], Counts]:
    """The files of the study's input `number`. Only those whose bytes are new are parsed."""
    source, counts, files = study.input[number - 1], Counts(), []
    first, last = map(date.fromordinal, days)
    for path in locate(source, folder, first, last, cache.root / DOWNLOADS, history_days, study.timezone):
        sha256 = _digest(path)
        timing = study.timezone, study.deadline, study.actuals_lag_days
        file_key = key(
            sha256, path.name, source.reading_options(), timing, code_version("readers", "inputs", "store")
        )
        stored_in = f"{CACHE}/ingest/{file_key}"
        if found := cache.find(stored_in, {file_key}):
            stored = found[file_key].file
            counts.reused["ingest"] += 1
        else:
            stored = cache.write(stored_in, partial(_convert, path, sha256, source, study, file_key))
            counts.computed["ingest"] += 1
        about = footer(cache.locate(stored))
        holdings = [Holding(*holding) for holding in about["holdings"]]
        files.append(InputFile(str(path), sha256, source, stored, holdings, about["groups"]))
    return files, counts


def by_zone(files: Sequence[InputFile], holdings: Sequence[Holding]) -> dict[str, list[InputFile]]:
    """For each zone, the files that have any of the given holdings for it."""
    kept = {(holding.zone, holding.resource) for holding in holdings}
    found: dict[str, list[InputFile]] = {}
    for file in files:
        own: dict[str, list[Holding]] = {}
        for holding in file.holdings:
            if (holding.zone, holding.resource) in kept:
                own.setdefault(holding.zone, []).append(holding)
        for zone, held in own.items():
            found.setdefault(zone, []).append(file.only(zone, held))
    return found


def _digest(path: Path) -> str:
    try:
        return file_digest(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _convert(path: Path, sha256: str, source: Source, study: Study, file_key: str, target: Path) -> None:
    holdings: list[Holding] = []
    groups: dict[str, list[int]] = {}
    with target.open("wb") as stream, ExitStack() as stack:
        writer = None
        for part in read_parts(path, source, study.timezone):
            holdings += survey(part, study, study.actuals_lag_days)
            for zone, rows in part.groupby("zone"):
                table = pa.Table.from_pandas(rows, preserve_index=False).replace_schema_metadata()
                table = table.append_column("file", pa.repeat(path.name, len(table)))
                writer = writer or stack.enter_context(_writer(stream, table.schema))
                writer.write_table(table, row_group_size=len(table))
                groups.setdefault(str(zone), []).append(sum(map(len, groups.values())))
        writer = writer or stack.enter_context(_writer(stream, pa.schema({"file": pa.string()})))
        writer.add_key_value_metadata(
            {FOOTER: json.dumps({"keys": [file_key], "holdings": holdings, "groups": groups})}
        )
    if _digest(path) != sha256:
        raise RunError(f"{path} changed while it was being read; run again once it is written")


def _writer(stream: BinaryIO, schema: pa.Schema) -> pq.ParquetWriter:
    texts = ["zone", "resource", "kind", "file", "minutes", "issue_time"]
    return pq.ParquetWriter(
        stream, schema, compression="zstd", use_dictionary=texts, write_statistics=["zone", "time"]
    )
