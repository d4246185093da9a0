"""A Parquet file of blocks of rows. Its footer lists each block's key and rows, so no index is needed."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from flexreserve.arrays import Columns, row_count
from flexreserve.store.tables import from_table, parquet_bytes, read_coded, repeated, to_table

FOOTER = b"flexreserve"


def footer(path: Path) -> dict[str, Any]:
    """What a cache file says about itself."""
    return about_of(metadata_of(path))


def metadata_of(path: Path) -> pq.FileMetaData:
    with path.open("rb") as stream:
        return pq.read_metadata(stream)


def blocks_bytes(
    blocks: Mapping[str, Columns], labels: Mapping[str, str], slots: Mapping[str, str] | None = None
) -> pa.Buffer:
    """A file of blocks by their keys. `labels` and `key` become columns, for SQL."""
    counts = {key: row_count(block) for key, block in blocks.items()}
    table = to_table(list(blocks.values()), labels)
    table = table.append_column("key", repeated(list(counts), list(counts.values())))
    return _file(table, counts, [*labels, "key"], slots or {})


def read_blocks(data: bytes, metadata: pq.FileMetaData | None = None) -> dict[str, Columns]:
    """`metadata` saves reading the footer again."""
    metadata = metadata or pq.read_metadata(pa.BufferReader(data))
    about = about_of(metadata)
    blocks = from_table(read_coded(data, metadata, without=about["labels"]), list(about["keys"].values()))
    return dict(zip(about["keys"], blocks, strict=True))


def merged_bytes(files: Sequence[bytes]) -> pa.Buffer:
    """One file from several, oldest first. Of the blocks that share a key or a slot, the newest stays."""
    newest: dict[str, tuple[str, pa.Table]] = {}
    slots: dict[str, str] = {}
    for data in files:
        metadata = pq.read_metadata(pa.BufferReader(data))
        about, table = about_of(metadata), read_coded(data, metadata)
        slots |= about["slots"]
        newest |= {slots.get(key, key): (key, table.slice(*rows)) for key, rows in about["keys"].items()}
    blocks = dict(newest.values())
    table = pa.concat_tables(blocks.values()).unify_dictionaries().combine_chunks()
    counts = {key: len(block) for key, block in blocks.items()}
    return _file(table, counts, about["labels"], {key: slots[key] for key in blocks if key in slots})


def _file(
    table: pa.Table, counts: Mapping[str, int], labels: list[str], slots: Mapping[str, str]
) -> pa.Buffer:
    rows, start = {}, 0
    for key, count in counts.items():
        rows[key], start = (start, count), start + count
    about = json.dumps({"keys": rows, "labels": labels, "slots": slots})
    return parquet_bytes(table.replace_schema_metadata(), {FOOTER: about})


def about_of(metadata: pq.FileMetaData) -> dict[str, Any]:
    about: dict[str, Any] = json.loads(metadata.metadata[FOOTER])
    return about
