"""Names for the NumPy array types, and small operations on them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Times = NDArray[np.datetime64]  # in UTC
Columns = dict[str, NDArray[Any]]  # a light table


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom; NaN where the bottom is not positive."""
    quotient: Floats = top / np.where(bottom > 0, bottom, np.nan)
    return quotient


def texts(value: str, count: int) -> NDArray[np.object_]:
    filled = np.empty(count, dtype=object)
    filled.fill(value)  # `np.full` would make a new string for each
    return filled


def row_count(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def join(blocks: Sequence[Columns]) -> Columns:
    """The blocks' rows, in order."""
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def join_padded(blocks: Sequence[Columns]) -> Columns:
    """As `join`, for blocks whose columns differ. A block that lacks one has blanks there."""
    examples = {name: values for block in blocks for name, values in block.items()}
    return {
        name: np.concatenate(
            [block[name] if name in block else _blanks(like, row_count(block)) for block in blocks]
        )
        for name, like in examples.items()
    }


def _blanks(like: NDArray[Any], count: int) -> NDArray[Any]:
    return texts("", count) if like.dtype == object else np.full(count, None).astype(like.dtype)


def take(columns: Columns, rows: slice | NDArray[Any]) -> Columns:
    return {name: values[rows] for name, values in columns.items()}


def split(columns: Columns, labels: Ints, wanted: Sequence[int]) -> Iterator[Columns]:
    """The rows that have each wanted label."""
    return (take(columns, np.flatnonzero(labels == label)) for label in wanted)


def records(columns: Columns) -> list[dict[str, Any]]:
    """The rows, in Python's own types."""
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
