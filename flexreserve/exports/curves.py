"""Demand curves as a table: `time, zone, direction, from_mw, to_mw, price`."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd

from flexreserve.errors import InputError
from flexreserve.exports.clocks import time_text
from flexreserve.exports.requirements import Requirement, of_zone
from flexreserve.figure.zone_day import DIRECTIONS, ZoneDay
from flexreserve.readers.containers.sheet import listed, quoted
from flexreserve.sizing.demand_curve import demand_curve

NUMBERS = ["from_mw", "to_mw", "price"]
CURVE_COLUMNS = ["time", "zone", "direction", *NUMBERS]
DEFAULT_STEPS, MOST_STEPS = 10, 100
_LARGEST = 1e9


@dataclass(frozen=True)
class Pricing:
    """What a MWh left uncovered costs, and how the curves are cut."""

    price_short: float
    price_long: float
    steps: int = DEFAULT_STEPS
    floor_up_mw: float = 0
    floor_down_mw: float = 0

    def __post_init__(self) -> None:
        amounts = {
            "the price of a shortfall": self.price_short,
            "the price of a surplus": self.price_long,
            "the upward floor": self.floor_up_mw,
            "the downward floor": self.floor_down_mw,
        }
        for name, amount in amounts.items():
            if not isinstance(amount, Real) or not 0 <= float(amount) <= _LARGEST:
                raise InputError(
                    f"{name}, {amount!r}, is not usable; give a number from 0 to {_LARGEST:,.0f}"
                )
        if not isinstance(self.steps, Integral) or not 1 <= self.steps <= MOST_STEPS:
            raise InputError(f"a curve cannot have {self.steps!r} steps; give 1 to {MOST_STEPS}")


def floors_of(day: ZoneDay, pricing: Pricing) -> pd.DataFrame:
    """What is due whatever the price, as `time, zone, up_mw, down_mw`."""
    up_mw = day.floor_mw("up").clip(pricing.floor_up_mw).round(3)
    down_mw = day.floor_mw("down").clip(pricing.floor_down_mw).round(3)
    return pd.DataFrame({"time": day.times, "zone": day.zone, "up_mw": up_mw, "down_mw": down_mw})


def curves_of(day: ZoneDay, pricing: Pricing) -> pd.DataFrame:
    """Each interval's upward and downward curve. One that buys nothing is a single row of zeros."""
    floors = floors_of(day, pricing)
    edges_mw = np.zeros((len(day.time), len(DIRECTIONS), pricing.steps + 2))
    prices = np.zeros((len(day.time), len(DIRECTIONS), pricing.steps + 1))
    for rows, exposure in day.exposures():
        for at, (tail, price) in enumerate(
            [(exposure, pricing.price_short), (-exposure, pricing.price_long)]
        ):
            column = f"{DIRECTIONS[at]}_mw"
            reach_mw = floors[column].to_numpy()[rows], day.reserves[column][rows]
            edges_mw[rows, at], prices[rows, at] = demand_curve(tail, price, pricing.steps, *reach_mw)
    kept = np.diff(edges_mw) > 0
    prices[~kept] = 0
    kept[..., 0] |= ~kept.any(axis=2)
    interval, side, _ = np.nonzero(kept)
    labels = day.times[interval], day.zone, np.array(DIRECTIONS)[side]
    numbers = edges_mw[..., :-1][kept], edges_mw[..., 1:][kept], prices[kept]
    return pd.DataFrame(dict(zip(CURVE_COLUMNS, (*labels, *numbers), strict=True)))


def zone_curves(curves: pd.DataFrame, zone: str) -> tuple[Mapping[str, pd.DataFrame], Requirement]:
    """A zone's checked steps by direction, in order, and the MW at which its curves end."""
    rows = curves[curves["zone"].astype(str) == zone]
    rows = rows.assign(**{name: pd.to_numeric(rows[name], errors="coerce") for name in NUMBERS})
    rows = rows.sort_values(["time", "from_mw", "to_mw"], ignore_index=True)
    before = rows.groupby(["time", "direction"])[["to_mw", "price"]].shift()
    for bad, fault in (
        (~rows["direction"].isin(DIRECTIONS), "has a direction other than up or down"),
        (~(rows[NUMBERS].ge(0) & rows[NUMBERS].lt(np.inf)).all(axis=1), "needs numbers of 0 or more"),
        (rows["to_mw"] < rows["from_mw"], "has a step that ends before it starts"),
        ((rows["from_mw"] - before["to_mw"].fillna(0)).abs() > 1e-6, "has steps that do not join up from 0"),
        (rows["price"] > before["price"], "has a price that rises"),
    ):
        if bad.any():
            time = time_text(rows["time"][bad].iloc[0])
            raise InputError(f"the demand curve of {quoted(zone)} at {time} {fault}; correct it")
    ends = rows.pivot_table("to_mw", "time", "direction", "max").reindex(columns=DIRECTIONS, fill_value=0)
    steps = {str(direction): curve for direction, curve in rows.groupby("direction")}
    return steps, of_zone(ends.add_suffix("_mw").reset_index().assign(zone=zone), zone)


def curve_zones(curves: pd.DataFrame) -> list[str]:
    if missing := [name for name in CURVE_COLUMNS if name not in curves]:
        raise InputError(f"the curves have no column {listed(missing)}; they need {', '.join(CURVE_COLUMNS)}")
    if curves.empty or not isinstance(curves["time"].dtype, pd.DatetimeTZDtype) or curves["time"].hasnans:
        raise InputError("the curves need rows whose `time` has a time zone; use `read_curves` for a file")
    return list(curves["zone"].astype(str).unique())
