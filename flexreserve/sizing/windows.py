"""Windows that move along the first axis of an array, which is usually the days."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from flexreserve.arrays import Floats
from flexreserve.sizing.compiled import compiled

Number = TypeVar("Number", bound=np.generic)


def windows(table: NDArray[Number], length: int) -> NDArray[Number]:
    """Every run of `length` rows, shape (runs, length, ...), read-only and without a copy.

    NumPy's `sliding_window_view` does the same, but takes ten times as long to check its arguments.
    """
    shape = len(table) - length + 1, length, *table.shape[1:]
    table = np.ascontiguousarray(table)
    return np.ndarray(shape, table.dtype, table.data.toreadonly(), 0, (table.strides[0], *table.strides))


def trailing_quantile(daily: Floats, days: int, level: float, at_least: int) -> Floats:
    """The quantile at `level` of each day and the `days` - 1 before it, for each column of `daily`.

    NaN and infinite values are skipped. The result is NaN where fewer than `at_least` values remain.
    """
    table = np.ascontiguousarray(daily).reshape(len(daily), -1)
    return _trailing_quantiles(table, days, level, max(at_least, 1)).reshape(daily.shape)


@compiled
def _trailing_quantiles(table: Floats, days: int, level: float, at_least: int) -> Floats:
    quantiles = np.full(table.shape, np.nan)
    ordered = np.empty(days)  # its first `count` values are those of the window, rising
    for column in range(table.shape[1]):
        count = 0
        for day in range(len(table)):
            if day >= days and np.isfinite(table[day - days, column]):
                _remove(ordered, count, table[day - days, column])
                count -= 1
            if np.isfinite(table[day, column]):
                _insert(ordered, count, table[day, column])
                count += 1
            if count >= at_least:
                rank = level * (count - 1)
                low, high = ordered[int(rank)], ordered[int(np.ceil(rank))]
                quantiles[day, column] = low + (high - low) * (rank - int(rank))
    return quantiles


@compiled
def _insert(ordered: Floats, count: int, value: float) -> None:
    at = count
    while at > 0 and ordered[at - 1] > value:
        ordered[at] = ordered[at - 1]
        at -= 1
    ordered[at] = value


@compiled
def _remove(ordered: Floats, count: int, value: float) -> None:
    for at in range(count - 1):
        ordered[at] = ordered[at] if ordered[at] < value else ordered[at + 1]
