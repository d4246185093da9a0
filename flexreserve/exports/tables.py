"""Tables by year, month and day. They know no clock changes, so they are in standard time."""

import warnings

import pandas as pd

from flexreserve.errors import InputError
from flexreserve.exports.clocks import HOUR, standard_time, time_text, wall_times
from flexreserve.exports.requirements import Requirement, by_zone, of_zone

_DIRECTIONS = {"up_mw": "Up", "down_mw": "Down"}


class ExportWarning(UserWarning):
    """An export is not simply the reserves that it was given."""


def plexos_table(reserves: pd.DataFrame) -> pd.DataFrame:
    """Lay out the requirements as a PLEXOS data file, in standard time.

    Period 1 starts at midnight, standard time. So a summer delivery day begins on the day before.

    Args:
        reserves: `time, zone, up_mw, down_mw`, as from `size_reserves` or `read_reserves`.

    Returns:
        One row for each interval: `Year, Month, Day, Period`, then `ZONE_Up` and `ZONE_Down` in MW.
    """
    zones = by_zone(reserves)
    first = next(iter(zones.values()))
    wall = wall_times(first.times, "standard")
    if (wall[0] - wall[0].normalize()) % first.step:
        raise InputError(
            f"{time_text(first.times[0])} starts no period of a standard-time day; change the step"
        )
    columns = {
        f"{zone}_{direction}": requirement.mw[side].to_numpy()
        for zone, requirement in zones.items()
        for side, direction in _DIRECTIONS.items()
    }
    return pd.DataFrame({**_dates(wall), "Period": (wall - wall.normalize()) // first.step + 1, **columns})


def flex_tables(reserves: pd.DataFrame, *, zone: str | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Lay out one area's requirements as RTS-GMLC's Flex_Up and Flex_Down tables.

    Rows are whole days of standard time, which in summer start an hour after the delivery days. The first
    delivery hour is then left out. The last column needs the first hour of the next delivery day, and
    repeats the hour before if that is missing. Each of these gives an `ExportWarning`.

    Args:
        reserves: `time, zone, up_mw, down_mw`, as from `size_reserves` or `read_reserves`.
        zone: The area. Default: `SYSTEM`, or the only zone.

    Returns:
        The upward and the downward table: `Year, Month, Day, 1 ... 24`, with each hour's largest MW.
    """
    requirement = of_zone(reserves, zone)
    standard = standard_time(requirement.times)
    start, end = (pd.Timestamp(time.date(), tz=standard) for time in (requirement.times[0], requirement.end))
    if start >= end or not (_is_midnight(requirement.times[0], start) and _is_midnight(requirement.end, end)):
        raise InputError(
            f"the reserves from {requirement.span} are not whole days, as a Flex file's rows are"
        )
    if requirement.times[0] < start:
        text = f"The reserves before {time_text(start)} are left out: in standard time they fall on the day"
        warnings.warn(f"{text} before.", ExportWarning, stacklevel=2)
    if requirement.end < end:
        text = f"Hour 24 of {end - HOUR:%Y-%m-%d} repeats the last reserve at hand: it belongs to the "
        text += f"delivery day {end:%Y-%m-%d}. Size that day too for its true value."
        warnings.warn(text, ExportWarning, stacklevel=2)
        times = pd.date_range(
            requirement.times[0],
            end.tz_convert(requirement.times.tz),
            freq=requirement.step,
            inclusive="left",
        )
        requirement = Requirement(requirement.mw.reindex(times, method="ffill"), requirement.step)
    hours = pd.date_range(start, end, freq=HOUR, inclusive="left")
    mw = requirement.largest(hours, HOUR)
    up, down = (
        pd.DataFrame(_dates(hours[::24]) | {str(h + 1): mw[side].to_numpy()[h::24] for h in range(24)})
        for side in _DIRECTIONS
    )
    return up, down


def _is_midnight(time: pd.Timestamp, standard_midnight: pd.Timestamp) -> bool:
    return time == standard_midnight or (time.hour, time.minute) == (0, 0)


def _dates(times: pd.DatetimeIndex) -> dict[str, object]:
    return {"Year": times.year, "Month": times.month, "Day": times.day}
