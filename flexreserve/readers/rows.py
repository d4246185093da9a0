"""The table that every reader returns."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flexreserve.arrays import Floats, Ints
from flexreserve.readers import limits

SYSTEM = "SYSTEM"
SERIES = ["zone", "resource", "kind"]
DTYPES = {
    "time": "datetime64[us, UTC]",
    "minutes": "float64",
    "zone": "str",
    "resource": "str",
    "kind": "str",
    "mw": "float64",
    "issue_time": "datetime64[us, UTC]",
}
MINUTE_US = 60_000_000
_QUANTILE = re.compile(r"q\d+(\.\d+)?(e-\d+)?")


def empty() -> pd.DataFrame:
    """The table with no rows."""
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in DTYPES.items()})


def joined(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Parts of whole zones as one table, without the quantiles that no row has."""
    rows = parts[0] if parts else empty()
    if len(parts) > 1:
        rows = pd.concat(parts, ignore_index=True).sort_values("zone", kind="stable", ignore_index=True)
    return rows[[*DTYPES, *(name for name in quantile_columns(rows.columns) if rows[name].notna().any())]]


def quantile_columns(names: Iterable[str]) -> list[str]:
    """Those of `names` that are quantiles (q10, q2.5), lowest first."""
    return sorted(filter(_QUANTILE.fullmatch, names), key=lambda name: float(name[1:]))


def value_columns(rows: pd.DataFrame) -> list[str]:
    """`mw` and the quantiles."""
    return ["mw", *quantile_columns(rows.columns)]


def with_values(rows: pd.DataFrame, values: Floats) -> pd.DataFrame:
    """The rows with new `value_columns`, shape (rows, columns), held as one block however many there are."""
    names = value_columns(rows)
    return pd.concat([rows.drop(columns=names), pd.DataFrame(values, rows.index, names)], axis=1)


def microseconds(times: pd.Series) -> Ints:
    """Since 1970, in UTC for times with a zone, else on the wall clock. NaT is the lowest integer."""
    return times.to_numpy(dtype="datetime64[us]").view(np.int64)


def utc(us: Ints, index: pd.Index) -> pd.Series:
    """The inverse of `microseconds`."""
    return pd.Series(pd.DatetimeIndex(us.view("datetime64[us]"), tz="UTC"), index=index)


def lengths_us(rows: pd.DataFrame) -> Ints:
    """Each row's `minutes` in microseconds."""
    return np.asarray(np.rint(rows["minutes"].to_numpy(dtype=float) * MINUTE_US), dtype=np.int64)


def group_numbers(rows: pd.DataFrame, keys: Sequence[str]) -> Ints:
    """One number per distinct value of those `keys` that `rows` has, rising in their sort order."""
    numbers = np.zeros(len(rows), dtype=np.int64)
    for key in keys:
        if key in rows:
            codes, values = pd.factorize(rows[key], sort=True)
            numbers = numbers * (len(values) + 1) + codes + 1
    return numbers


def in_parts(zone_rows: Mapping[str, int]) -> list[list[str]]:
    """Zones in groups of at most `limits.PART_ROWS` rows, or of one zone."""
    parts: list[list[str]] = []
    room = 0
    for zone, count in zone_rows.items():
        if count > room or not parts:
            parts.append([])
            room = limits.PART_ROWS
        parts[-1].append(zone)
        room -= count
    return parts


def runs(ordered: NDArray[np.signedinteger]) -> list[slice]:
    """The stretches over which an array keeps its value."""
    edges = [0, *(np.flatnonzero(ordered[1:] != ordered[:-1]) + 1).tolist(), len(ordered)]
    return [slice(start, stop) for start, stop in pairwise(edges) if stop > start]
