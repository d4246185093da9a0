"""k-NN, convolution, reserves and risks: the product beside the per-interval oracle, on one core.

Run `python -m benchmarks.kernel` in the checkout. It fails if the product is under 5 times faster.
The data are synthetic. Every resource's variable is continuous, so the product gains little from repeats.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
from functools import partial

import numpy as np

from tests.sizing import oracle
from tests.sizing.kernel_case import K, net_sd_mw, product, random_split

REQUIRED = 5
ROUNDS = 7


def main() -> None:
    resources = random_split(365)
    sd_mw, count = net_sd_mw(resources), len(resources["load"][2])
    in_order = {name: (np.sort(x), y[x.argsort()], *rest) for name, (x, y, *rest) in resources.items()}
    windowed = partial(oracle.size_intervals, in_order, K, find=oracle.neighbours_in_sorted)
    exact = windowed(sd_mw / 1000)[:, :2]

    def error(sized):
        return np.abs(sized[:, :2] / exact - 1)

    # To compare fairly, the oracle gets the finest grid on which it is no more accurate than the product.
    allowed = error(product(resources)).mean()
    cells = next(n for n in (64, 48, 32, 24, 16, 8, 4) if error(windowed(sd_mw / n)).mean() >= allowed)
    days = [
        {
            name: (x, y, queries[start : start + 24], period)
            for name, (x, y, queries, period) in resources.items()
        }
        for start in range(0, count, 24)
    ]
    contenders = {
        "oracle, searching all history": partial(oracle.size_intervals, resources, K, sd_mw / cells),
        "oracle, history sorted first": partial(windowed, sd_mw / cells),
        "product, a day at a time": lambda: np.concatenate([product(day) for day in days]),
        "product": partial(product, resources),
    }
    seconds, errors = dict.fromkeys(contenders, np.inf), {}
    for _ in range(ROUNDS):  # interleaved, so that a busy spell slows all alike
        for name, run in contenders.items():
            start = time.process_time()
            sized = run()
            seconds[name], errors[name] = min(seconds[name], time.process_time() - start), error(sized)

    print(f"{count:,} three-resource intervals, k = {K}, best CPU time of {ROUNDS}; errors of the reserves")
    print(f"{'':32}{'intervals/s':>12}{'mean error':>12}{'largest':>10}")
    for name, taken in seconds.items():
        print(f"{name:32}{count / taken:12,.0f}{errors[name].mean():12.3%}{errors[name].max():10.2%}")
    ratio = min(taken for name, taken in seconds.items() if "oracle" in name) / seconds["product"]
    print(f"The product is {ratio:.1f} times as fast as the faster oracle; {REQUIRED} is required.")
    sys.exit(ratio < REQUIRED)


if __name__ == "__main__":
    main()
