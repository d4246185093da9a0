"""Local days and months. A day is its date's ordinal, and a month is its first day."""

from datetime import date, tzinfo

import numpy as np
import pandas as pd

from flexreserve.arrays import Ints

UNIX_DAY = date(1970, 1, 1).toordinal()


def local_days(times: "pd.Series[pd.Timestamp]", timezone: str) -> Ints:
    """The local day of each time."""
    wall = times.dt.tz_convert(timezone).dt.tz_localize(None).to_numpy()
    return wall.astype("datetime64[D]").astype(np.int64) + UNIX_DAY


def day_start(day: date, timezone: str | tzinfo | None) -> pd.Timestamp:
    """A local day's first instant, also where the clocks change at midnight."""
    return pd.Timestamp(day).tz_localize(timezone, ambiguous=True, nonexistent="shift_forward")


def day_text(day: int) -> str:
    """As an ISO date."""
    return date.fromordinal(day).isoformat()


def month_of(day: int) -> int:
    return day - date.fromordinal(day).day + 1


def months(first: int, last: int) -> list[int]:
    """The months that the days `first` to `last` touch."""
    return sorted({month_of(day) for day in (*range(first, last, 28), last)})


def month_end(month: int) -> int:
    """A month's last day."""
    return month_of(month + 31) - 1


def local_months(days: Ints) -> Ints:
    """`month_of` for an array."""
    index, unique = pd.factorize(days)
    return np.array([month_of(int(day)) for day in unique], dtype=np.int64)[index]
