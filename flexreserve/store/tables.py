"""Named NumPy columns to and from Parquet. A two-dimensional column is stored as lists."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from flexreserve.arrays import Columns, row_count

_DELTA_COLUMN = "ticks"


def to_table(blocks: Sequence[Columns], constants: Mapping[str, Any]) -> pa.Table:
    """One table from blocks with the same column names; a list's length may differ between blocks."""
    counts = [row_count(block) for block in blocks]
    arrays = {name: pa.repeat(value, sum(counts)) for name, value in constants.items()}
    for name, first in blocks[0].items():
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
        array = table[name].combine_chunks()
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


def write_table(table: pa.Table, path: Path) -> None:
    """Compressed Parquet. Quantiles rise slowly along a row, so their differences are stored."""
    texts = [
        field.name
        for field in table.schema
        if "string" in str(field.type) and not pa.types.is_list(field.type)
    ]
    lists = [f"{field.name}.list.element" for field in table.schema if field.type == pa.list_(pa.string())]
    deltas = (
        {f"{_DELTA_COLUMN}.list.element": "DELTA_BINARY_PACKED"}
        if _DELTA_COLUMN in table.column_names
        else None
    )
    with path.open("wb") as file:
        pq.write_table(
            table,
            file,
            compression="zstd",
            use_dictionary=texts + lists,
            column_encoding=deltas,
            write_statistics=False,
        )


def _to_arrow(values: NDArray[Any]) -> pa.Array:
    if values.dtype == object:
        return pa.array(values, pa.string())
    if values.dtype.kind == "M" and values.dtype != "datetime64[D]":
        return pa.array(values.astype("datetime64[us]"), pa.timestamp("us", "UTC"), from_pandas=True)
    return pa.array(values, from_pandas=True)  # NaN is stored as NULL, which SQL skips


def _to_numpy(array: pa.Array) -> NDArray[Any]:
    if pa.types.is_string(array.type):
        coded = array.dictionary_encode()
        texts: NDArray[Any] = np.array(coded.dictionary.to_pylist(), dtype=object)[coded.indices.to_numpy()]
        return texts
    values: NDArray[Any] = array.to_numpy(zero_copy_only=False)
    return values
