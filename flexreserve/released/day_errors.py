"""`chain.day_errors.DayErrors`: a day from a caller's own distributions and the columns of `reserves.csv`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flexreserve.arrays import Bools, Columns
from flexreserve.figure.zone_day import DIRECTIONS, ZoneDay
from flexreserve.sizing.area import Area
from flexreserve.sizing.outages import Exposure
from flexreserve.sizing.products import blocks
from flexreserve.sizing.series import Clock
from flexreserve.store.format_1 import floor_by_flags_mw


@dataclass(frozen=True, init=False)
class DayErrors(ZoneDay):
    """Its caller has only the words of each flag to give, as a record of format 1 has."""

    exposure: Exposure
    block_hours: int | None

    def __init__(
        self, zone: str, clock: Clock, exposure: Exposure, reserves: Columns, block_hours: int | None = None
    ) -> None:
        columns = {"time": clock.time, **reserves}
        overridden = [flag.startswith("override by") for flag in reserves["flag"]]
        for side in DIRECTIONS:
            floor_mw = floor_by_flags_mw(reserves, side, blocks(clock, block_hours))
            columns[f"floor_{side}_mw"] = np.where(overridden, reserves[f"{side}_mw"], floor_mw)
        given = {"area": Area(zone), "clock": clock, "spans": (), "overrides": (), "reserves": columns}
        vars(self).update(given, exposure=exposure, block_hours=block_hours)

    def exposures(self) -> Iterator[tuple[Bools, Exposure]]:
        yield np.ones(len(self.clock), dtype=bool), self.exposure
