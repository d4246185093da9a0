"""Whether a store gets slower with use: the next day after 180 daily runs, against the same after one.

Run `python -m benchmarks.ageing` in the checkout. It takes a synthetic study through the daily run's chain,
with no server. The files grow by a day for each run. Both stores size the same last days, turn by turn.
"""

import argparse
import statistics
import tempfile
import time
from datetime import timedelta
from pathlib import Path

import pandas as pd

from flexreserve.flows.day_ahead import outcome_of_days
from flexreserve.study import load_study
from flexreserve.synthetic import write_study
from flexreserve.synthetic.system import START

TIMED_DAYS = 14


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=180)
    parser.add_argument("--history", type=int, default=600, help="the days before the first run")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, days = Path(scratch, "grid"), args.history + args.runs + TIMED_DAYS
        write_study(folder, days, zones=["Z1", "Z2", "Z3"], actual_minutes=60, quantiles=False)
        study, _ = load_study(folder)
        whole = {path: pd.read_parquet(path) for path in folder.glob("*.parquet")}

        def seconds(store, day):
            start = time.process_time()
            run = outcome_of_days(
                study, folder, Path(scratch, store), [day.toordinal()], Path(scratch, "out")
            )
            assert run.published == 4
            return time.process_time() - start

        aged, young = [], []
        for number in range(args.history, days):
            day, timed = START + timedelta(number), number - args.history - args.runs
            for path, rows in whole.items():
                rows[rows["time"] < pd.Timestamp(day + timedelta(1), tz=study.timezone)].to_parquet(path)
            aged.append(seconds("aged", day))
            if timed >= 0:  # each young store has had one run, the day before
                young.append(seconds(f"young-{timed}", day))
            if -1 <= timed < TIMED_DAYS - 1:
                seconds(f"young-{timed + 1}", day)
        files = sum(1 for _ in Path(scratch, "aged", "cache").rglob("*.parquet"))
    aged_mean, young_mean = statistics.mean(aged[-TIMED_DAYS:]), statistics.mean(young)
    print(f"Mean CPU time: {young_mean:.2f} s after one run, {aged_mean:.2f} s after {args.runs}")
    print(f"Ratio {aged_mean / young_mean:.2f}. The aged cache has {files:,} files.")


if __name__ == "__main__":
    main()
