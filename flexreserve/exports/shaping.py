"""Requirements as a market or a model wants them. None is ever lowered.

Each function returns `time, zone, up_mw, down_mw`: the sizing's risks no longer describe the result.
"""

import math
from collections.abc import Callable

import pandas as pd

from flexreserve.errors import InputError
from flexreserve.exports.clocks import MINUTE, time_text
from flexreserve.exports.requirements import COLUMNS, Requirement, by_zone


def block_maxima(reserves: pd.DataFrame, hours: int = 4) -> pd.DataFrame:
    """Give each interval the largest requirement of its block.

    Blocks follow the local clock from midnight, so one that holds a clock change is shorter or longer.

    Args:
        reserves: `time, zone, up_mw, down_mw`, as from `size_reserves` or `read_reserves`.
        hours: The length of a block: 1, 2, 3, 4, 6, 8, 12 or 24.

    Returns:
        `time, zone, up_mw, down_mw`.
    """
    if hours not in (1, 2, 3, 4, 6, 8, 12, 24):
        raise InputError(f"blocks of {hours} hours do not fill a day; give 1, 2, 3, 4, 6, 8, 12 or 24")

    def maxima(requirement: Requirement) -> pd.DataFrame:
        times = requirement.times.insert(0, requirement.times[0] - requirement.step).insert(
            len(requirement.times) + 1, requirement.end
        )
        wall = times.tz_localize(None)
        block = wall.floor(f"{hours}h")
        if hours == 1:  # the repeated hour is a block of its own
            block = times - (wall - block)
        if block[0] == block[1] or block[-2] == block[-1]:
            raise InputError(
                f"the reserves from {requirement.span} begin or end inside a block; give whole blocks"
            )
        return requirement.mw.groupby(block[1:-1]).transform("max")

    return _each_zone(reserves, maxima)


def with_floor(reserves: pd.DataFrame, *, up_mw: float = 0, down_mw: float = 0) -> pd.DataFrame:
    """Raise each zone's requirement to a floor, such as a dimensioning incident. The two are not added.

    Args:
        reserves: `time, zone, up_mw, down_mw`, as from `size_reserves` or `read_reserves`.
        up_mw: The least upward reserve, in MW.
        down_mw: The least downward reserve, in MW.

    Returns:
        `time, zone, up_mw, down_mw`.
    """
    for floor_mw in (up_mw, down_mw):
        if not 0 <= floor_mw < math.inf:
            raise InputError(f"a floor of {floor_mw} MW is not usable; give 0 or more, for either direction")
    return _each_zone(reserves, lambda requirement: requirement.mw.clip(lower=[up_mw, down_mw], axis=1))


def with_step(reserves: pd.DataFrame, minutes: int) -> pd.DataFrame:
    """Change the step. A longer interval takes the largest requirement in it, and shorter ones repeat it.

    Args:
        reserves: `time, zone, up_mw, down_mw`, as from `size_reserves` or `read_reserves`.
        minutes: The new length of an interval. It must divide an hour.

    Returns:
        `time, zone, up_mw, down_mw`.
    """
    if minutes not in range(1, 61) or 60 % minutes:
        raise InputError(f"a step of {minutes} minutes does not divide an hour; give one such as 5, 15 or 60")
    length = minutes * MINUTE

    def stepped(requirement: Requirement) -> pd.DataFrame:
        for edge in (requirement.times[0], requirement.end):
            if edge.minute % minutes:
                raise InputError(f"{time_text(edge)} is inside a step of {minutes} minutes; give whole steps")
        return requirement.largest(
            pd.date_range(requirement.times[0], requirement.end, freq=length, inclusive="left"), length
        )

    return _each_zone(reserves, stepped)


def _each_zone(reserves: pd.DataFrame, change: Callable[[Requirement], pd.DataFrame]) -> pd.DataFrame:
    frames = [change(requirement).assign(zone=zone) for zone, requirement in by_zone(reserves).items()]
    return pd.concat(frames).rename_axis("time").reset_index()[COLUMNS]
