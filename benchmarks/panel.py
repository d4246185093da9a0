"""The panel: a year of each of a folder's grids, sized with `fallback` and scored against a static reserve.

Run `python -m benchmarks.panel $DATA/us-balancing` in the checkout. Each grid is fed its raw data, and scored
on the intervals that have a forecast and an actual and are not in its `unsound.parquet`.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from flexreserve.api import DataWarning, size_reserves
from flexreserve.study import load_study


def sound_errors_mw(folder, forecasts, actuals):
    """The net-load errors by time, without the intervals that `unsound.parquet` lists."""
    forecast_mw, actual_mw = (
        table.pivot(index="time", columns="resource", values="mw") for table in (forecasts, actuals)
    )
    errors_mw = (actual_mw - forecast_mw).mul([1 if name == "load" else -1 for name in forecast_mw])
    errors_mw = errors_mw.sum(axis=1, skipna=False).dropna()
    unsound = folder / "unsound.parquet"
    return (
        errors_mw.drop(pd.read_parquet(unsound)["time"], errors="ignore") if unsound.exists() else errors_mw
    )


def scores(reserves, errors_mw, coverage):
    """Coverage in percent, and reserve cost relative to a static reserve.

    The static reserve of day D is the quantiles of the errors in the 365 days that end with D-2.
    """
    days = errors_mw.index.tz_convert(reserves["time"].dt.tz).tz_localize(None).normalize()
    rows = reserves.set_index("time").join(errors_mw.rename("error_mw"), how="inner")
    sized_days, tails = rows.index.tz_localize(None).normalize(), [(1 + coverage) / 2, (1 - coverage) / 2]
    static_mw = {
        day: np.quantile(
            errors_mw[(days < day - pd.Timedelta(days=1)) & (days > day - pd.Timedelta(days=367))], tails
        )
        for day in sized_days.unique()
    }

    def missed_mw(up_mw, down_mw):
        return np.maximum(rows["error_mw"] - up_mw, 0) + np.maximum(-rows["error_mw"] - down_mw, 0)

    def cost_mw(up_mw, down_mw):
        return np.mean(up_mw + down_mw + 2 / (1 - coverage) * missed_mw(up_mw, down_mw))

    held_mw = rows["up_mw"], rows["down_mw"]
    static = (np.array([static_mw[day] for day in sized_days]) * [1, -1]).clip(0).T
    return {"coverage": 100 * np.mean(missed_mw(*held_mw) == 0), "cost": cost_mw(*held_mw) / cost_mw(*static)}


def grid_row(folder, first, last, coverage, **settings):
    forecasts, actuals = (pd.read_parquet(folder / f"{name}.parquet") for name in ("forecasts", "actuals"))
    timezone = load_study(folder)[0].timezone
    warnings.simplefilter("ignore", DataWarning)
    span = {"timezone": timezone, "day": first, "last_day": last, "skip_failed": True}
    reserves = size_reserves(forecasts, actuals, **span, coverage=coverage, fallback=True, **settings)
    day = reserves["time"].dt.date
    rungs = {
        f"rung {rung}": day[reserves["flag"].str.contains(f"rung {rung}")].nunique() for rung in (2, 3, 4)
    }
    sized = 100 * day.nunique() / len(pd.date_range(first, last))
    errors_mw = sound_errors_mw(folder, forecasts, actuals)
    return {"grid": folder.name, "days sized": sized, **rungs, **scores(reserves, errors_mw, coverage)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--from", dest="first", default="2019-01-01")
    parser.add_argument("--to", dest="last", default="2019-12-31")
    parser.add_argument("--coverage", type=float, default=0.9)
    parser.add_argument("--method", default="adaptive")
    parser.add_argument("--delay", dest="actuals_delay_hours", type=float, help="actuals_delay_hours")
    parser.add_argument("--grids", nargs="+", help="default: all")
    parser.add_argument("--processes", type=int, default=2)
    args = parser.parse_args()
    folders = [args.folder / name for name in args.grids or ()]
    folders = folders or sorted(file.parent for file in args.folder.glob("*/study.toml"))
    with ProcessPoolExecutor(args.processes) as pool:
        settings = {
            name: getattr(args, name)
            for name in ("first", "last", "coverage", "method", "actuals_delay_hours")
        }
        rows = pool.map(partial(grid_row, **settings), folders)
        table = pd.DataFrame(rows).set_index("grid").astype(float)
    table.loc["mean"] = table.mean()
    print(table.round({"cost": 3}).round(dict.fromkeys(table.columns[:-1], 2)).to_string())


if __name__ == "__main__":
    main()
