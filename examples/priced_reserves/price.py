"""Price the methods: commit the RTS-GMLC fleet under each, and dispatch it against actual wind.

docs/exports.md gives the assumptions and the result.
"""

import argparse
import sys
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import rts
from commitment import MIP_GAP, UNSERVED_USD_MWH
from operation import operate
from scipy import stats

from flexreserve.api import size_reserves
from flexreserve.cli.options import day
from flexreserve.errors import InputError

NONE = "no reserve"
METHODS = (NONE, "static", "knn", "adaptive")
STARTS = [date(2020, month, 10) for month in range(2, 13)]  # January is the first history
PAIRS = (("knn", "static"), ("adaptive", "static"), ("adaptive", "knn"))


def price(folder: Path, starts: list[date], days: int, coverage: float, downward: bool) -> pd.DataFrame:
    """One row for each run of days, method and kind of dispatch."""
    fleet, year, wind = rts.read_fleet(folder), rts.read_hours(folder), rts.read_wind(folder)
    rows = []
    for first in starts:
        last = first + timedelta(days - 1)
        print(f"{first} to {last}", file=sys.stderr)
        hours = year.loc[str(first) : str(last)]
        if len(hours) != 24 * days or hours.isna().any(axis=None):
            raise InputError(f"{folder}: the files do not cover {first} to {last}; give another --start")
        for method in METHODS:
            need = {"up_mw": 0, "down_mw": 0}
            if method != NONE:
                sized = size_reserves(
                    *wind, timezone="UTC", day=first, last_day=last, method=method, coverage=coverage
                )
                sized = sized.set_index("time").tz_localize(None)
                need = {"up_mw": sized["up_mw"], "down_mw": sized["down_mw"] if downward else 0}
            rows.append(operate(fleet, hours.assign(**need)).assign(start=first, method=method))
    return pd.concat(rows).set_index(["dispatch", "method", "start"])


def totals(runs: pd.DataFrame) -> pd.DataFrame:
    """Each method over all the days."""
    how = dict.fromkeys(runs, "sum") | {"up_mw": "mean", "hours_short": "mean"}
    return runs.groupby(["dispatch", "method"], sort=False).agg(how).loc[list(runs.index.unique("dispatch"))]


def differences(runs: pd.DataFrame) -> pd.DataFrame:
    """One method less another, summed. `+-` is a 95% t interval, taking the runs of days as independent."""
    rows = {}
    for dispatch in runs.index.unique("dispatch"):
        for method, other in PAIRS:
            ours, theirs = (runs.xs(dispatch).xs(name) for name in (method, other))
            change = (ours - theirs)[["cost_usd", "unserved_mwh"]]
            change["with_unserved_usd"] = change["cost_usd"] + UNSERVED_USD_MWH * change["unserved_mwh"]
            half = stats.t.ppf(0.975, len(change) - 1) * change.sem() * len(change)
            row = rows[dispatch, f"{method} - {other}"] = {"gap_usd": (ours + theirs)["gap_usd"].sum()}
            for name in change:
                row |= {name: change[name].sum(), f"+- {name}": half[name]}
    return pd.DataFrame(rows).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="RTS-GMLC's RTS_Data, or any folder with its files")
    parser.add_argument("--start", type=day, action="append", help="default: 10 February, ... 10 December")
    parser.add_argument("--days", type=int, choices=range(1, 29), metavar="N", default=7, help="in each run")
    parser.add_argument("--coverage", type=float, default=0.9, help="of the reserves (default: 0.9)")
    parser.add_argument(
        "--downward", action="store_true", help="hold the downward reserve too, though wind can be curtailed"
    )
    parser.add_argument("--out", type=Path, default=Path("out"), help="the folder for priced_reserves.csv")
    args = parser.parse_args()
    try:
        args.out.mkdir(parents=True, exist_ok=True)
        runs = price(args.folder, sorted(set(args.start or STARTS)), args.days, args.coverage, args.downward)
    except (InputError, OSError) as error:
        parser.exit(2, f"{error}\n")
    runs.to_csv(args.out / "priced_reserves.csv")
    shown = {"float_format": "{:,.0f}".format, "formatters": {"hours_short": "{:.1%}".format}}
    print(totals(runs).to_string(**shown), differences(runs).to_string(**shown), sep="\n\n")
    print(f"\nSolved to a gap of {MIP_GAP:.2%}; unserved energy is priced at ${UNSERVED_USD_MWH:,}/MWh.")


if __name__ == "__main__":
    main()
