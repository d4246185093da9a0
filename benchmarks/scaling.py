"""Ten times the zones, or the days, may cost at most twelve times the CPU time.

Run `python -m benchmarks.scaling` in the checkout. It times the library on synthetic data, without Prefect,
whose fixed start-up would hide a cost that grows too fast.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
import warnings
from datetime import date, timedelta

from flexreserve.api import DataWarning, prepare_zones, size_reserves
from flexreserve.evaluation.experiments.comparison import comparison
from flexreserve.sizing.settings import Settings
from flexreserve.synthetic import generate

ALLOWED = 12
ROUNDS = 3
START = date(2019, 1, 1)
HISTORY_DAYS = 100


def tables(zones, days):
    # Zones not named A to K have all three resources.
    system = generate(
        days, zones=[f"Z{n}" for n in range(zones)], start=START, timezone="UTC", quantiles=False
    )
    return system.forecasts, system.actuals


def walk_forward(zones, days):
    """Checks, then knn day after day, each day with the same length of history."""
    inputs, first = tables(zones, HISTORY_DAYS + 10 + days), START + timedelta(HISTORY_DAYS + 10)
    settings = {"timezone": "UTC", "method": "knn", "history_days": HISTORY_DAYS}
    return lambda: size_reserves(*inputs, day=first, last_day=first + timedelta(days - 1), **settings)


def random_splits(zones, days):
    """Checks, then five splits of static, Gaussian and k-NN."""
    inputs = tables(zones, days)
    return lambda: [comparison(zone, Settings(), range(5)) for zone in prepare_zones(*inputs, timezone="UTC")]


def seconds(run):
    start = time.process_time()
    run()
    return time.process_time() - start


def main() -> None:
    warnings.simplefilter("ignore", DataWarning)
    cases = [
        (walk_forward, (4, 14), (40, 14)),
        (walk_forward, (1, 73), (1, 730)),
        (random_splits, (4, 60), (40, 60)),
        (random_splits, (1, 146), (1, 1460)),
    ]
    print(f"Best CPU time of {ROUNDS}; sizes are (zones, days)")
    ratios = []
    for work, *sizes in cases:
        runs = [work(*size) for size in sizes]
        rounds = [[seconds(run) for run in runs] for _ in range(ROUNDS)]
        small, large = map(min, zip(*rounds, strict=True))
        ratios.append(large / small)
        print(
            f"{work.__name__:14} {sizes[0]} {small:.2f} s, {sizes[1]} {large:.2f} s: {ratios[-1]:.1f} times"
        )
    sys.exit(max(ratios) > ALLOWED)


if __name__ == "__main__":
    main()
