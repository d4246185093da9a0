"""Walk-forward cost, coverage and CPU time of `adaptive` and its peers. Needs the `peers` extra.

python benchmarks/peers.py $DATA/germany --timezone Europe/Berlin --from 2024-01-01 --to 2024-12-31
"""

import argparse
import time
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from peers_models import PEERS, walk_peer

from flexreserve.api import prepare_zones
from flexreserve.chain.in_memory import walk_forward
from flexreserve.sizing.settings import Rule, Settings
from flexreserve.sizing.steps import with_track_days

LEAST_HISTORY_DAYS = 10


def product_reserves(series, days, settings):
    """A method of the product, with the lead-in that its calibration needs."""
    sizeable = {
        day for day in with_track_days(days, settings) if day >= series.clock.day[0] + LEAST_HISTORY_DAYS
    }
    sized = walk_forward(series, days, sizeable, settings)
    return sized["up_mw"].to_numpy(), sized["down_mw"].to_numpy()


def score(errors_mw, up_mw, down_mw, coverage):
    """Percentages of intervals, and the reserve cost in MW."""
    known = np.isfinite(errors_mw)
    short_mw, long_mw = np.maximum(errors_mw - up_mw, 0)[known], np.maximum(-errors_mw - down_mw, 0)[known]
    short, long = 100 * np.mean(short_mw > 0), 100 * np.mean(long_mw > 0)
    cost_mw = np.mean((up_mw + down_mw)[known] + 2 / (1 - coverage) * (short_mw + long_mw))
    return {"coverage": 100 - short - long, "worse_tail": max(short, long), "cost_mw": cost_mw}


def measure(series, days, method, args):
    settings = Settings(rule=Rule(coverage=args.coverage))
    started = time.process_time()
    if method in PEERS:
        reserves = walk_peer(method, series, days, settings, args.refit_days)
    else:
        reserves = product_reserves(series, days, settings.model_copy(update={"method": method}))
    seconds = time.process_time() - started
    errors_mw = series.net_errors_mw()[series.clock.rows(days[0], days[-1]), 0]
    return {
        "zone": series.zone,
        "method": method,
        **score(errors_mw, *reserves, args.coverage),
        "cpu_s": seconds,
    }


def summary(table):
    """One row a method: the mean over areas, and the worst area."""
    static_mw = table[table["method"] == "static"].set_index("zone")["cost_mw"]
    table = table.assign(cost=table["cost_mw"] / table["zone"].map(static_mw))
    return table.groupby("method", sort=False).agg(
        cost=("cost", "mean"),
        coverage=("coverage", "mean"),
        least_coverage=("coverage", "min"),
        worst_tail=("worse_tail", "max"),
        cpu_s=("cpu_s", "sum"),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="holds forecasts.parquet and actuals.parquet")
    parser.add_argument("--timezone", required=True)
    parser.add_argument("--from", dest="first", type=date.fromisoformat, required=True)
    parser.add_argument("--to", dest="last", type=date.fromisoformat, required=True)
    parser.add_argument("--coverage", type=float, default=0.9)
    parser.add_argument("--refit-days", type=int, default=28, help="how often the peers are refitted")
    methods = ["knn", "adaptive", *PEERS]
    parser.add_argument("--method", action="append", choices=methods, help="default: all; static always runs")
    args = parser.parse_args()

    tables = (pd.read_parquet(args.folder / f"{kind}.parquet") for kind in ("forecasts", "actuals"))
    days = list(range(args.first.toordinal(), args.last.toordinal() + 1))
    rows = []
    for series in prepare_zones(*tables, timezone=args.timezone):
        for method in ["static", *(args.method or methods)]:
            rows.append(measure(series, days, method, args))
            print(
                "{zone:8} {method:15} {coverage:6.2f}% {cost_mw:10.2f} MW {cpu_s:7.1f} s".format(**rows[-1]),
                flush=True,
            )
    table = summary(pd.DataFrame(rows))
    print(table.round(3).to_string())
    if {"adaptive", "forest"} <= set(table.index):
        print(f"The forest takes {table['cpu_s']['forest'] / table['cpu_s']['adaptive']:.1f} times as long.")


if __name__ == "__main__":
    main()
