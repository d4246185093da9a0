"""The RTS-GMLC test system as one bus: its thermal fleet and its hourly series."""

from pathlib import Path

import numpy as np
import pandas as pd

from flexreserve.errors import InputError
from flexreserve.readers.files import read_file
from flexreserve.readers.source import Source

_THERMAL = ("Coal", "Gas CC", "Gas CT", "Nuclear", "Oil CT", "Oil ST")


def find(folder: Path, name: str) -> Path:
    """The one file of this name in the folder or below it."""
    found = sorted(folder.rglob(name))
    if len(found) != 1:
        raise InputError(f"{folder}: {len(found)} files are named {name}; give RTS-GMLC's RTS_Data folder")
    return found[0]


def read_fleet(folder: Path) -> pd.DataFrame:
    """One row for each kind and size of thermal unit, with the units' count and their mean costs."""
    gen = pd.read_csv(find(folder, "gen.csv"))
    gen = gen[gen["Category"].isin(_THERMAL)]
    fuel_usd, max_mw, min_mw = gen["Fuel Price $/MMBTU"], gen["PMax MW"], gen["PMin MW"]
    units = pd.DataFrame(
        {
            "kind": gen["Category"],
            "max_mw": max_mw,
            "min_mw": min_mw,
            "min_up_h": np.ceil(gen["Min Up Time Hr"]),
            "min_down_h": np.ceil(gen["Min Down Time Hr"]),
            "start_usd": gen["Start Heat Warm MBTU"] * fuel_usd + gen["Non Fuel Start Cost $"],
            # Heat rates are in BTU/kWh, a thousandth of an MMBTU/MWh.
            "min_usd_h": min_mw * (gen["HR_avg_0"] / 1000 * fuel_usd + gen["VOM"]),
        }
    )
    for k in (1, 2, 3):
        units[f"step{k}_mw"] = (gen[f"Output_pct_{k}"] - gen[f"Output_pct_{k - 1}"]) * max_mw
        units[f"step{k}_usd_mwh"] = gen[f"HR_incr_{k}"] / 1000 * fuel_usd + gen["VOM"]
    groups = units.groupby(["kind", "max_mw"])
    fleet = groups.mean().assign(units=groups.size()).reset_index()
    return fleet.assign(must_run=fleet["kind"] == "Nuclear", quick=fleet["kind"].str.endswith("CT"))


def read_wind(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Day-ahead forecasts and 5-minute actuals of all wind together, as `size_reserves` takes them."""
    forecasts, actuals = (
        read_file(find(folder, name), Source(path=name), None)
        .groupby(["time", "resource"], as_index=False)["mw"]
        .sum(skipna=False)
        .assign(zone="RTS")
        for name in ("DAY_AHEAD_wind.csv", "REAL_TIME_wind.csv")
    )
    return forecasts, actuals


def read_hours(folder: Path) -> pd.DataFrame:
    """Hourly MW: `demand_mw` after hydro and rooftop PV, which must be taken, `pv_mw` and both of wind."""

    def total_mw(name: str) -> pd.Series:
        table = pd.read_csv(find(folder, f"{name}.csv"))
        days = pd.to_datetime(table[["Year", "Month", "Day"]])
        hour = (table["Period"] - 1) * 24 // table["Period"].max()
        return table.iloc[:, 4:].sum(axis=1).groupby(days + pd.to_timedelta(hour, unit="h")).mean()

    taken_mw = total_mw("DAY_AHEAD_hydro") + total_mw("DAY_AHEAD_rtpv")
    return pd.DataFrame(
        {
            "demand_mw": total_mw("DAY_AHEAD_regional_Load") - taken_mw,
            "pv_mw": total_mw("DAY_AHEAD_pv"),
            "wind_forecast_mw": total_mw("DAY_AHEAD_wind"),
            "wind_actual_mw": total_mw("REAL_TIME_wind"),
        }
    )
