"""The clocks that a model's times may be on."""

from datetime import UTC, timezone, tzinfo
from typing import Literal, get_args

import pandas as pd

from flexreserve.errors import InputError

Clock = Literal["local", "standard", "utc"]
MINUTE, HOUR = pd.Timedelta(minutes=1), pd.Timedelta(hours=1)


def standard_time(times: pd.DatetimeIndex) -> timezone:
    """The winter offset of the times' time zone, such as UTC+1 for Berlin.

    It takes the smallest offset of the year, because the time zone database marks Ireland's summer time as
    its standard time.
    """
    days = pd.date_range(f"{times.min().year}-01-02", f"{times.max().year}-12-30", tz=UTC)
    offsets = days.tz_convert(times.tz).tz_localize(None) - days.tz_localize(None)
    return timezone(offsets.min().to_pytimedelta())


def clock_zone(times: pd.DatetimeIndex, clock: Clock) -> tzinfo | None:
    """The time zone that `clock` stands for. `times` must be in the study's time zone."""
    if clock not in get_args(Clock):
        raise InputError(f"{clock!r} is not a clock; give one of {', '.join(get_args(Clock))}")
    return standard_time(times) if clock == "standard" else UTC if clock == "utc" else times.tz


def wall_times(times: pd.DatetimeIndex, clock: Clock) -> pd.DatetimeIndex:
    """What `clock` shows at each time."""
    return times.tz_convert(clock_zone(times, clock)).tz_localize(None)


def time_text(time: pd.Timestamp) -> str:
    return time.isoformat(sep=" ", timespec="minutes")
