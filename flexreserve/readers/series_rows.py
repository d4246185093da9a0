"""The readers' table as NumPy arrays, one set a series. Far quicker than a frame to cut up and compare."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flexreserve.arrays import Bools, Floats, Ints
from flexreserve.readers.rows import SERIES, group_numbers, microseconds, runs, value_columns

NO_TIME = np.iinfo(np.int64).min  # NaT
_UTC = pd.DatetimeTZDtype("us", "UTC")


class SeriesRows(NamedTuple):
    """The rows of one zone, resource and kind. Times are microseconds since 1970, in UTC."""

    zone: str
    resource: str
    kind: str
    time: Ints
    minutes: Floats
    issue_time: Ints
    values: dict[str, Floats]  # `mw`, then the quantiles

    @property
    def name(self) -> tuple[str, str, str]:
        return self.zone, self.resource, self.kind

    def take(self, rows: slice | Ints | Bools) -> "SeriesRows":
        values = {column: mw[rows] for column, mw in self.values.items()}
        return SeriesRows(*self.name, self.time[rows], self.minutes[rows], self.issue_time[rows], values)


def as_series(rows: pd.DataFrame) -> list[SeriesRows]:
    """A reader's table taken apart, in order of zone, resource and kind."""
    time, issue_time = microseconds(rows["time"]), microseconds(rows["issue_time"])
    values = {column: rows[column].to_numpy(dtype=float) for column in value_columns(rows)}
    every = SeriesRows("", "", "", time, rows["minutes"].to_numpy(dtype=float), issue_time, values)
    members = positions_by_number(group_numbers(rows, SERIES))
    names = rows[SERIES].iloc[[first_position(positions) for positions in members]].itertuples(index=False)
    return [
        every.take(positions)._replace(zone=zone, resource=resource, kind=kind)
        for (zone, resource, kind), positions in zip(names, members, strict=True)
    ]


def as_frame(series: Sequence[SeriesRows], files: Sequence[str] = ()) -> pd.DataFrame:
    """At least one series as a reader's table, with names as categories. `files` has a name for each."""
    counts = [len(rows.time) for rows in series]

    def times(arrays: list[Ints]) -> object:
        return pd.DatetimeIndex(np.concatenate(arrays), dtype=_UTC, copy=False).array

    def names(texts: Sequence[str]) -> pd.Categorical:
        codes = {text: code for code, text in enumerate(sorted(set(texts)))}
        each_row = np.array([codes[text] for text in texts], dtype=np.int16).repeat(counts)
        return pd.Categorical.from_codes(each_row, dtype=_categories(*codes), validate=False)

    def values(column: str) -> Floats:
        return np.concatenate(
            [
                rows.values[column] if column in rows.values else np.full(len(rows.time), np.nan)
                for rows in series
            ]
        )

    quantiles = dict.fromkeys(column for rows in series for column in rows.values if column != "mw")
    columns = {
        "time": times([rows.time for rows in series]),
        "minutes": np.concatenate([rows.minutes for rows in series]),
        "zone": names([rows.zone for rows in series]),
        "resource": names([rows.resource for rows in series]),
        "kind": names([rows.kind for rows in series]),
        "mw": values("mw"),
        "issue_time": times([rows.issue_time for rows in series]),
        **{column: values(column) for column in quantiles},
        **({"file": names(files)} if files else {}),
    }
    # A copy joins many quantile columns into one block, which pandas handles far better.
    return pd.DataFrame(columns, copy=len(columns) > 50)


@lru_cache(maxsize=256)
def _categories(*texts: str) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(pd.Index(texts, dtype="str"))


def positions_by_number(numbers: NDArray[np.signedinteger]) -> list[slice | Ints]:
    """Where each distinct number stands, lowest first. They are slices if each keeps to one stretch."""
    starts = np.flatnonzero(numbers[1:] != numbers[:-1]) + 1
    if len(starts) <= numbers.max(initial=0):  # else some number must come back
        stretches = {int(numbers[run.start]): run for run in runs(numbers)}
        if len(stretches) > len(starts) or not len(numbers):
            return [stretches[number] for number in sorted(stretches)]
    # NumPy sorts 16-bit numbers in one pass.
    order = np.argsort(numbers.astype(np.uint16) if numbers.max() < 2**16 else numbers, kind="stable")
    return [order[run] for run in runs(numbers[order])]


def first_position(positions: slice | Ints) -> int:
    return int(positions.start if isinstance(positions, slice) else positions[0])


def same_times(one: SeriesRows, other: SeriesRows) -> bool:
    """Whether two series have the same intervals and issues, as most in a file do."""
    pairs = (one.time, other.time), (one.minutes, other.minutes), (one.issue_time, other.issue_time)
    return all(first is second or np.array_equal(first, second) for first, second in pairs)
