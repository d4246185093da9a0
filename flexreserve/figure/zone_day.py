"""An area's figures for one day. Records, pages, scores, `explain`, curves and exports all read this type."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flexreserve.arrays import Bools, Columns, Floats, Times, join_padded
from flexreserve.figure.overrides import Override
from flexreserve.figure.run import Origin, as_time
from flexreserve.figure.span import Span
from flexreserve.sizing.area import Area
from flexreserve.sizing.distributions import Distributions, concatenate
from flexreserve.sizing.findings import Findings, flag_of, for_each_interval, mapped
from flexreserve.sizing.outages import Exposure
from flexreserve.sizing.products import BINDS, FLOORS
from flexreserve.sizing.series import Clock

TOTAL = "total"  # the product that is the whole of a reserve
DIRECTIONS = ("up", "down")
AMOUNTS = ("up_mw", "down_mw", "risk_short_mw", "risk_long_mw")
UPDATED_AT = "updated_at"  # when the update that sized an interval was due; blank for a day-ahead figure
FOR_PROGRAMS = ("findings", *FLOORS)  # columns that the tables for people leave out


@dataclass(frozen=True)
class ZoneDay:
    """What is in force in each interval, and all that it is made of.

    `spans` are the runs' figures, in order of time, and `overrides` lie over them. `reserves` is the outcome,
    with a row for each interval that has a figure. Make one with `zone_day`, and change it with `in_force`.
    """

    area: Area
    clock: Clock  # of the whole day
    spans: tuple[Span, ...]
    overrides: tuple[Override, ...]
    reserves: Columns

    def __post_init__(self) -> None:
        for values in self.reserves.values():
            values.setflags(write=False)

    @property
    def zone(self) -> str:
        return self.area.name

    @property
    def day(self) -> int:
        return int(self.clock.day[0])

    @property
    def time(self) -> Times:
        return self.reserves["time"]

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each interval that has a figure, in local time."""
        return pd.DatetimeIndex(self.time, tz="UTC").tz_convert(self.clock.timezone)

    @property
    def figures(self) -> Mapping[str, Mapping[str, Floats]]:
        """The MW by product and direction."""
        return {TOTAL: {direction: self.reserves[f"{direction}_mw"] for direction in DIRECTIONS}}

    @property
    def findings(self) -> Sequence[Findings]:
        return list(self.reserves["findings"])

    @property
    def origins(self) -> list[Origin | None]:
        """For each interval, the run that sized it. None has, where only an override gave a figure."""
        found: list[Origin | None] = [None] * len(self.time)
        for span in self.spans:
            first = int(np.searchsorted(self.time, span.time[0]))
            found[first : first + len(span.time)] = [span.origin] * len(span.time)
        return found

    @property
    def unfilled(self) -> Bools:
        """The intervals of the `clock` that have no figure."""
        return ~np.isin(self.clock.time, self.time)

    @property
    def is_wholly_sized(self) -> bool:
        return sum(len(span.time) for span in self.spans) == len(self.clock)

    @property
    def flags(self) -> pd.DataFrame:
        """The flagged intervals, as `time, zone, flag`."""
        rows = pd.DataFrame({"time": self.times, "zone": self.zone, "flag": self.reserves["flag"]})
        return rows[rows["flag"] != ""]

    def floor_mw(self, direction: str) -> Floats:
        """What is due whatever the price. An operator's figure stands in place of any other floor."""
        return self.reserves[f"floor_{direction}_mw"]

    def methods(self, otherwise: str) -> NDArray[np.object_]:
        """Each interval's method, with `otherwise` where no run sized it."""
        return np.array([origin.method if origin else otherwise for origin in self.origins], dtype=object)

    def exposures(self) -> Iterator[tuple[Bools, Exposure]]:
        """For each span, its rows and all that their reserves stand against."""
        return ((np.isin(self.time, span.time), span.exposure(self.clock)) for span in self.spans)

    def errors(self) -> Distributions:
        """The calibrated distributions of net load's error, for the intervals that a run sized."""
        return concatenate([exposure.errors for _, exposure in self.exposures()])

    def with_grounds_loaded(self) -> "ZoneDay":
        """The same, with no more need of the chain or the store that it came from."""
        return replace(self, spans=tuple(span.loaded() for span in self.spans))

    def without_grounds(self) -> "ZoneDay":
        """The same figures, light enough to send between processes."""
        return replace(self, spans=tuple(replace(span, grounds=None) for span in self.spans))


def zone_day(area: Area, clock: Clock, spans: Sequence[Span], overrides: Sequence[Override] = ()) -> ZoneDay:
    """The day that the runs' figures make, with the overrides laid over them."""
    reserves = sized_columns(spans)
    if overrides:
        reserves = _overridden(reserves, clock, spans, overrides)
    return ZoneDay(area, clock, tuple(spans), tuple(overrides), with_flags(reserves))


def sized_columns(spans: Sequence[Span]) -> Columns:
    """The spans' rows, with `UPDATED_AT` if any is an update's."""
    blocks = [span.columns for span in spans]
    for number, span in enumerate(spans):
        if span.origin.run.is_update:
            blocks[number] = span.columns | {
                UPDATED_AT: np.full(len(span.time), as_time(span.origin.run.issued_at))
            }
    return join_padded(blocks) if blocks else _unsized(np.empty(0, "datetime64[us]"))


def with_flags(columns: Columns) -> Columns:
    """With the findings in words, as the column `flag` just before them."""
    worded: dict[str, NDArray[Any]] = {}
    for name, values in columns.items():
        worded |= {"flag": mapped(flag_of, values), name: values} if name == "findings" else {name: values}
    return worded


def _unsized(time: Times) -> Columns:
    """Rows for intervals that no run has sized. Their risks are unknown."""
    count = len(time)
    amounts = {name: np.full(count, np.nan) for name in AMOUNTS}
    stretches = {name: np.ones(count) for name in ("stretch_up", "stretch_down")}
    floors = {name: np.zeros(count) for name in FLOORS}
    return {"time": time, **amounts, **stretches, "findings": for_each_interval((), count), **floors}


def _overridden(
    sized: Columns, clock: Clock, spans: Sequence[Span], overrides: Sequence[Override]
) -> Columns:
    given_mw, findings = np.full((2, len(clock)), np.nan), for_each_interval((), len(clock))
    for override in overrides:
        for piece in override.pieces:
            rows = piece.overlaps(clock.time, clock.step_minutes)
            # Where the study's step has since grown, an interval takes the largest that it overlaps.
            given_mw[:, rows] = np.fmax(given_mw[:, rows], [[piece.up_mw], [piece.down_mw]])
            findings[rows] = for_each_interval((override.finding, *piece.kept_findings), rows.sum())
    given = np.isfinite(given_mw[0])
    columns = join_padded([sized, _unsized(clock.time[given & ~np.isin(clock.time, sized["time"])])])
    order = np.argsort(columns["time"])
    columns = {name: values[order] for name, values in columns.items()}
    rows = np.isin(columns["time"], clock.time[given])
    columns["findings"][rows] = findings[given]
    for direction, mw in zip(DIRECTIONS, given_mw[:, given], strict=True):
        columns[f"{direction}_mw"][rows] = columns[f"floor_{direction}_mw"][rows] = mw
    for name in columns.keys() & BINDS:
        columns[name][rows] = "override"
    for span in spans:
        if (beneath := np.isin(span.time, clock.time[given])).any():
            exposure, rows = span[beneath].exposure(clock), np.isin(columns["time"], span.time[beneath])
            columns["risk_short_mw"][rows] = exposure.risk_mw(columns["up_mw"][rows]).round(6)
            columns["risk_long_mw"][rows] = (-exposure).risk_mw(columns["down_mw"][rows]).round(6)
    return columns
