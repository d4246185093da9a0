"""Scenarios walk-forward: their scores against independent draws, and how often their 90% bounds hold.

Run `python -m benchmarks.scenarios $DATA` in the checkout. `--large` measures the command on 120 zones.
"""

import argparse
import tempfile
import warnings
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.commands import measure, synthetic_study
from flexreserve.api import DataWarning, prepare_zones
from flexreserve.evaluation.paths import energy_score, largest_ramp_mw, shortfall_mwh, variogram_score
from flexreserve.markets import draw_scenarios
from flexreserve.sizing.series import SYSTEM

TIMEZONES = {"nyiso": "America/New_York", "germany": "Europe/Berlin", "denmark": "Europe/Copenhagen"}
LEVEL = 0.9


def day_scores(drawn_mw, actual_mw, zones, step_minutes):
    """The zones' joint scores, and which areas' bounds held. Scenarios are (count, areas, intervals)."""
    summed = np.asarray(zones == SYSTEM)
    joint = drawn_mw[:, ~summed].reshape(len(drawn_mw), -1), actual_mw[~summed].ravel()
    measures = {
        "short": lambda mw: shortfall_mwh(mw, step_minutes),
        "long": lambda mw: shortfall_mwh(-mw, step_minutes),
        "ramp": largest_ramp_mw,
    }
    held = {name: of(actual_mw) <= np.quantile(of(drawn_mw), LEVEL, axis=0) for name, of in measures.items()}
    scores = {"energy": energy_score(*joint), "variogram": variogram_score(*joint)}
    return scores | {f"{name} {zone}": 1.0 * held[name][at] for name in held for at, zone in enumerate(zones)}


def walk_forward(folder, first, last, count):
    """Each day's scores, for the scenarios and for the same values shuffled within each interval."""
    frames = [pd.read_parquet(folder / f"{name}.parquet") for name in ("forecasts", "actuals")]
    settings = {"timezone": TIMEZONES[folder.name], "fallback": True}
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        series = {area.zone: area for area in prepare_zones(*frames, **settings)}
        drawn = draw_scenarios(*frames, day=first, last_day=last, count=count, seed=1, **settings)
    clock = next(iter(series.values())).clock
    errors_mw = {zone: area.net_errors_mw()[:, 0] for zone, area in series.items()}
    rng, rows = np.random.default_rng(0), {}
    for day, of_day in drawn.groupby(drawn["time"].dt.tz_localize(None).dt.normalize()):
        zones = of_day["zone"].unique()
        drawn_mw = of_day["error_mw"].to_numpy().reshape(count, len(zones), -1)
        actual_mw = np.array([errors_mw[zone][clock.day == day.toordinal()] for zone in zones])
        if np.isfinite(actual_mw).all():
            for name, mw in (("scenarios", drawn_mw), ("independent", rng.permuted(drawn_mw, axis=0))):
                rows[name, day] = day_scores(mw, actual_mw, zones, clock.step_minutes)
    return pd.DataFrame(rows).T


def shares(held):
    """How often a bound held over all areas, with the worst and the best area in brackets."""
    return f"{held.mean():.1%}" + f" ({100 * held.min():.0f}–{held.max():.0%})" * (len(held) > 1)


def table(data, cases, count):
    print("| Study | Days | Draws | Energy score, MW | Variogram score, MW | Short | Long | Ramp |")
    print("|---|---:|---|---:|---:|---:|---:|---:|")
    for study, first, last in cases:
        scores = walk_forward(data / study, first, last, count)
        gain = (scores.loc["scenarios"] - scores.loc["independent"])[["energy", "variogram"]]
        for name, daily_scores in scores.groupby(level=0, sort=False):
            mean = daily_scores.mean()
            cells = [f"{mean[score]:,.2f}" for score in gain]
            cells += [shares(mean.filter(like=f"{bound} ")) for bound in ("short", "long", "ramp")]
            print(f"| `{study}` {first[:4]} | {len(daily_scores)} | {name} | {' | '.join(cells)} |")
        weeks = gain.resample("7D").mean().dropna()  # consecutive days are not independent
        cells = [f"{gain[score].mean():+,.2f} ± {2 * weeks[score].sem():,.2f}" for score in gain]
        print(f"| | | difference | {' | '.join(cells)} | | | |", flush=True)


def large(days):
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        study, last = synthetic_study(120, days, 15)
        cost = measure("-m", "flexreserve", "scenarios", study, "--day", last, "--count", 1000)
    print(
        cost.output, f"Synthetic, {days} days: {cost.seconds:.0f} s, at most {cost.peak_gb:.2f} GB.", sep=""
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="the folder of the studies")
    parser.add_argument("--case", nargs=3, action="append", metavar=("STUDY", "FROM", "TO"))
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--large", type=int, metavar="DAYS", help="the days of synthetic history")
    args = parser.parse_args()
    if args.large:
        return large(args.large)
    if not args.data:
        parser.error("give the folder of the studies, or --large")
    years = [("nyiso", "2019-01-01", "2019-12-31"), ("germany", "2024-01-01", "2024-12-31")]
    return table(args.data, args.case or years, args.count)


if __name__ == "__main__":
    main()
