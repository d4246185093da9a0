"""Where the curve bends: the daily run's time and memory for ever more hourly zones, in one process.

Run `python -m benchmarks.many_zones` in the checkout, on an idle machine.
"""

import argparse
from datetime import timedelta

from benchmarks.commands import gigabytes, measure, scratch_with_server, synthetic_study


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zones", type=int, nargs="+", default=[30, 100, 300, 1000])
    parser.add_argument("--days", type=int, default=60)
    args = parser.parse_args()
    print(f"{'Zones':>6}  {'Run':10}{'Seconds':>9}{'A zone':>8}{'Peak GB':>9}{'Store GB':>10}")
    with scratch_with_server():
        for zones in args.zones:
            study, last = synthetic_study(zones, args.days, 60)
            for name, day in (("first", last - timedelta(1)), ("next day", last)):
                cost = measure("-m", "flexreserve", "size", study, "--day", day, "--store", f"store-{zones}")
                figures = f"{cost.seconds:9.0f}{cost.seconds / zones:8.2f}{cost.peak_gb:9.2f}"
                print(f"{zones:6}  {name:10}{figures}{gigabytes(f'store-{zones}'):10.2f}", flush=True)


if __name__ == "__main__":
    main()
