"""Named NumPy columns to and from Parquet. A two-dimensional column is stored as lists."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from flexreserve.arrays import Columns, join, row_count, take  # noqa: F401 (released here)

_DELTA_COLUMN = "ticks"
_CODED = pa.dictionary(pa.int32(), pa.string())
_PLAIN = {_CODED: pa.string(), pa.list_(_CODED): pa.list_(pa.string())}


def to_table(blocks: Sequence[Columns], constants: Mapping[str, Any]) -> pa.Table:
    """One table from blocks with the same column names; a list's length may differ between blocks."""
    counts = [row_count(block) for block in blocks]
    arrays = {name: repeated([value], [sum(counts)]) for name, value in constants.items()}
    for name, first in blocks[0].items():
        if first.dtype == object:
            flat = _texts([block[name] for block in blocks])
        else:
            flat = _to_arrow(np.concatenate([block[name].ravel() for block in blocks]))
        if first.ndim == 2:
            lengths = np.repeat([block[name].shape[1] for block in blocks], counts)
            flat = pa.ListArray.from_arrays(np.append(0, np.cumsum(lengths)).astype(np.int32), flat)
        arrays[name] = flat
    return pa.table(arrays)


def from_table(table: pa.Table, spans: Sequence[Sequence[int]]) -> list[Columns]:
    """The blocks that take up the given (first row, row count) spans."""
    blocks: list[Columns] = [{} for _ in spans]
    for name in table.column_names:
        column = table[name]
        array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        listed = pa.types.is_list(array.type)
        values = _to_numpy(array.values if listed else array)
        offsets = array.offsets.to_numpy() if listed else None
        for block, (start, count) in zip(blocks, spans, strict=True):
            if offsets is None:
                block[name] = values[start : start + count]
            else:
                flat = values[offsets[start] : offsets[start + count]]
                block[name] = flat.reshape(count, len(flat) // max(count, 1))
    return blocks


def read_coded(data: bytes, metadata: pq.FileMetaData, without: Sequence[str] = ()) -> pa.Table:
    """A Parquet file's table with its texts as dictionaries, which is far quicker."""
    leaves = list(metadata.schema)
    texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
    parquet = pq.ParquetFile(
        pa.BufferReader(data), metadata=metadata, read_dictionary=texts, pre_buffer=False
    )
    return parquet.read([leaf.path for leaf in leaves if leaf.path not in without], use_threads=False)


def columns_of(table: pa.Table) -> Columns:
    return from_table(table, [(0, len(table))])[0]


def repeated(values: Sequence[Any], counts: Sequence[int]) -> pa.Array:
    """Each value so many times."""
    positions = np.arange(len(values)).repeat(counts)
    return _taken(values, positions) if isinstance(values[0], str) else pa.array(values).take(positions)


def parquet_writer(
    stream: Any, schema: pa.Schema, texts: list[str], encodings: object, statistics: object = False
) -> pq.ParquetWriter:
    """Arrow's own schema is left out where it has dictionaries, so that those read back as texts."""
    options = {"use_dictionary": texts, "column_encoding": encodings, "write_statistics": statistics}
    return pq.ParquetWriter(
        stream, schema, compression="zstd", store_schema=schema == _plain(schema), **options
    )


def record_bytes(table: pa.Table) -> pa.Buffer:
    """A published table, as the store's format has it: with plain texts, and Arrow's schema."""
    return parquet_bytes(plain(table))


def plain(table: pa.Table) -> pa.Table:
    """With texts in place of dictionaries."""
    return table.cast(_plain(table.schema))


def parquet_bytes(table: pa.Table, about: Mapping[bytes, str] | None = None) -> pa.Buffer:
    """Compressed Parquet. Quantiles rise slowly along a row, so their differences are stored."""
    paths = {
        field.name: f"{field.name}.list.element" for field in table.schema if pa.types.is_list(field.type)
    }
    texts = [paths.get(field.name, field.name) for field in table.schema if "string" in str(field.type)]
    deltas = {paths[_DELTA_COLUMN]: "DELTA_BINARY_PACKED"} if _DELTA_COLUMN in paths else None
    stream = pa.BufferOutputStream()
    with parquet_writer(stream, table.schema, texts, deltas) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(about or {})
    return stream.getvalue()


def _plain(schema: pa.Schema) -> pa.Schema:
    return pa.schema({field.name: _PLAIN.get(field.type, field.type) for field in schema})


def _texts(blocks: Sequence[NDArray[Any]]) -> pa.Array:
    """Texts come in long runs, or as long runs of the same row. Only the first of each run is looked up."""
    if len({block.shape[1:] for block in blocks}) == 1:
        blocks = [np.concatenate(blocks)]
    texts: list[str] = []
    positions = []
    for block in blocks:
        rows = block[:, None] if block.ndim == 1 else block
        new = np.ones(len(rows), dtype=bool)
        new[1:] = (rows[1:] != rows[:-1]).any(axis=1)
        first = len(texts) + (new.cumsum() - 1) * rows.shape[1]
        positions.append((first[:, None] + np.arange(rows.shape[1])).ravel())
        texts += rows[new].ravel().tolist()
    return _taken(texts, np.concatenate(positions))


def _taken(texts: Sequence[str], positions: NDArray[Any]) -> pa.Array:
    """As a dictionary, which is far quicker to write."""
    codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    indices = np.array([codes[text] for text in texts], dtype=np.int32).take(positions)
    return pa.DictionaryArray.from_buffers(
        _CODED, len(indices), [None, pa.py_buffer(indices)], _strings(*codes)
    )


@lru_cache(maxsize=256)  # most files have the same names
def _strings(*texts: str) -> pa.Array:
    return pa.array(texts, pa.string())


def _to_arrow(values: NDArray[Any]) -> pa.Array:
    if values.dtype.kind == "M" and values.dtype != "datetime64[D]":
        return pa.array(values.astype("datetime64[us]"), pa.timestamp("us", "UTC"), from_pandas=True)
    return pa.array(values, from_pandas=True)  # NaN is stored as NULL, which SQL skips


def _to_numpy(array: pa.Array) -> NDArray[Any]:
    if pa.types.is_string(array.type) or pa.types.is_dictionary(array.type):
        coded = array.dictionary_encode()
        texts: NDArray[Any] = np.array(coded.dictionary.to_pylist(), dtype=object)[coded.indices.to_numpy()]
        return texts
    values: NDArray[Any] = array.to_numpy(zero_copy_only=False)
    return values
