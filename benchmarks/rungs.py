"""Coverage on the fallback rungs 3 and 4.

A day whose data are really missing has no error to score against. So this hides the data of sound days.

Run `python -m benchmarks.rungs $DATA` in the checkout. Each grid is sized for 90% on a day or two a month.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.panel import sound_errors_mw
from flexreserve.api import DataWarning, size_reserves
from flexreserve.study import load_study

DAY = pd.Timedelta(days=1)


def hidden(forecasts, actuals, day):
    """Yield each fault's name, the rung that it should lead to, and the forecasts and actuals with it."""
    name = forecasts["resource"].max()  # wind where there is any, else load
    young = [table[table["time"] >= day - 3 * DAY] for table in (forecasts, actuals)]
    yield "no forecast", 3, forecasts[forecasts["time"] < day], actuals
    yield "actuals dead for 40 days", 3, forecasts, actuals[actuals["time"] < day - 41 * DAY]
    yield "zone three days old", 4, *young
    if name != "load":
        yield (
            "no wind forecast",
            3,
            forecasts[(forecasts["time"] < day) | (forecasts["resource"] != name)],
            actuals,
        )
        new = (
            table[(table["resource"] != "solar") | (table["time"] >= day)] for table in (forecasts, actuals)
        )
        yield "first solar plant", 4, *new


def grid_rows(folder, timezone, year, zone=None, *, days):
    forecasts, actuals = (pd.read_parquet(folder / f"{name}.parquet") for name in ("forecasts", "actuals"))
    forecasts, actuals = (table[table["zone"] == (zone or table["zone"])] for table in (forecasts, actuals))
    errors_mw, rows = sound_errors_mw(folder, forecasts, actuals).rename("error_mw"), []
    warnings.simplefilter("ignore", DataWarning)
    for day in (
        pd.Timestamp(year, month, day_of_month, tz=timezone)
        for month in range(1, 13)
        for day_of_month in days
    ):
        if len(errors_mw[day - 3 * DAY : day + DAY]) < 90 or errors_mw.index[0] > day - 60 * DAY:
            continue
        for fault, rung, *inputs in hidden(forecasts, actuals, day):
            reserves = size_reserves(*inputs, timezone=timezone, day=day.date(), fallback=True)
            scored = (
                reserves[reserves["flag"].str.contains(f"rung {rung}")]
                .set_index("time")
                .join(errors_mw, how="inner")
            )
            covered = scored["error_mw"].between(-scored["down_mw"], scored["up_mw"])
            rows += [
                {"fault": fault, "rung": rung, "grids": "Europe" if zone else "panel", "covered": c}
                for c in covered
            ]
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--years-back", type=int, default=0, help="1 is the year that the shares were set on")
    args = parser.parse_args()
    panel = [file.parent for file in sorted(args.data.glob("us-balancing/*/study.toml"))]
    grids = [
        partial(grid_rows, folder, load_study(folder)[0].timezone, 2019 - args.years_back, days=[15])
        for folder in panel
    ]
    for name, timezone, zone in (
        ("germany", "Berlin", "DE"),
        ("denmark", "Copenhagen", "DK1"),
        ("denmark", "Copenhagen", "DK2"),
    ):
        days = [25] if args.years_back else [12, 25]
        grids.insert(
            0,
            partial(
                grid_rows, args.data / name, f"Europe/{timezone}", 2024 - args.years_back, zone, days=days
            ),
        )
    with ProcessPoolExecutor(2) as pool:
        table = pd.DataFrame([row for done in [pool.submit(grid) for grid in grids] for row in done.result()])
    for by in (["rung", "fault", "grids"], ["rung"]):
        print(table.groupby(by)["covered"].agg(hours="size", coverage="mean").round(4).to_string())
    print(f"Together: {table['covered'].mean():.1%} of {len(table):,} hours")


if __name__ == "__main__":
    main()
