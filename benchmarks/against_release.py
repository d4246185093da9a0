"""The checkout's speed and memory against the release's, from one run. Their reserves must agree.

Run `python -m benchmarks.against_release` in the checkout, on an idle machine. All the cases take two
hours, and need the dask extra. `--quick` takes a few minutes.
"""

import argparse
import sys
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks.commands import (
    SAME_MW,
    as_on_the_day_before,
    gigabytes,
    installed_release,
    measure,
    scratch_with_server,
    synthetic_study,
)

BACKTEST_DAYS = 28


class Case(NamedTuple):
    """Synthetic zones, each with load, wind and solar."""

    zones: int
    days: int
    minutes: int
    backtest: bool = False
    dask: bool = False


CASES = {
    "quick": Case(3, 730, 15, backtest=True),
    "40": Case(40, 730, 60),
    "120": Case(120, 730, 15, backtest=True, dask=True),
    "1000": Case(1000, 60, 60),
}


def run(path, store, *words):
    """A command's cost, and its reserves."""
    out = Path(f"out-{store}")
    cost = measure("-m", "flexreserve", *words, "--store", store, "--out", out, path=path)
    return cost, pd.read_csv(out / "reserves.csv", usecols=["up_mw", "down_mw"]).to_numpy()


def compare(name, before, now):
    """Prints a row, and returns whether the reserves agree."""
    (old, old_mw), (new, new_mw) = before, now
    apart_mw = abs(old_mw - new_mw).max()
    print(
        f"{name:34}{old.seconds:9.1f}{new.seconds:8.1f}{old.seconds / new.seconds:7.2f}"
        f"{old.cpu_seconds / new.cpu_seconds:11.2f}{old.peak_gb:11.2f}{new.peak_gb:8.2f}{apart_mw:10.3f}",
        flush=True,
    )
    return apart_mw <= SAME_MW


def measure_case(case, release):
    """Each command finds the store as the one before left it. For the next day, the files have grown."""
    study, last = synthetic_study(case.zones, case.days, case.minutes)
    first_run = "size", as_on_the_day_before(study), "--day", last - timedelta(1)
    works = {"first run": first_run, "the next day": ("size", study, "--day", last)}
    if case.backtest:
        works["backtest"] = (
            "backtest",
            study,
            "--from",
            last - timedelta(BACKTEST_DAYS - 1),
            "--to",
            last,
            "--targets",
        )
    stores, now = [f"{version}-{study}" for version in ("release", "checkout")], {}
    for name, words in works.items():
        before, now[name] = run(release, stores[0], *words), run("", stores[1], *words)
        yield compare(f"{case.zones} zones, {name}", before, now[name])
    print("Store: {:.2f} GB before, {:.2f} GB now".format(*map(gigabytes, stores)), flush=True)
    if case.dask:
        spread = run("", f"dask-{study}", *first_run, "--dask", "local:2")
        yield compare("One process, then two workers", now["first run"], spread)
        print(
            f"The flow's own share of all CPU time: {spread[0].own_cpu_seconds / spread[0].cpu_seconds:.1%}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="three zones alone")
    parser.add_argument(
        "--case", choices=CASES, action="append", help="by its zones (default: 40, 120 and 1000)"
    )
    args, checkout = parser.parse_args(), Path.cwd()
    with scratch_with_server():
        release = installed_release(checkout)
        for version, path in (("release", release), ("checkout", "")):  # so that neither is timed compiling
            measure("-m", "flexreserve", "demo", "--days", 25, "--store", f"warm-up-{version}", path=path)
        print(f"{'':34} Before s   Now s  Ratio  CPU ratio  Before GB  Now GB  MW apart")
        names = ["quick"] if args.quick else args.case or ["40", "120", "1000"]
        agree = [same for name in names for same in measure_case(CASES[name], release)]
    sys.exit(not all(agree))


if __name__ == "__main__":
    main()
