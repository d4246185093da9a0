"""Time and memory of the real commands on a large synthetic system, in one process and on Dask.

Run `python -m benchmarks.large_system` in the checkout, on an idle machine. It needs the dask extra.
A tenth of the zones is run too, to show that memory follows a zone and time the number of zones.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import chdir, suppress
from datetime import timedelta
from pathlib import Path

import psutil

from flexreserve.flows.server import prefect_api
from flexreserve.synthetic import write_study
from flexreserve.synthetic.system import START

BACKTEST_DAYS = 28


def measure(label, *words):
    """Run a command. Prints and returns its seconds; the memory is that of its largest process."""
    start, peak_bytes = time.monotonic(), 0
    command = [sys.executable, "-m", "flexreserve", *map(str, words)]
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak_bytes = max(
                    peak_bytes, *(p.memory_info().rss for p in (process, *process.children(True)))
                )
            time.sleep(0.1)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read()[-2000:])
    seconds = time.monotonic() - start
    print(f"{label:58}{seconds:7.0f} s{peak_bytes / 1e9:7.2f} GB", flush=True)
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zones", type=int, default=120)
    parser.add_argument("--days", type=int, default=730)
    args = parser.parse_args()
    last = START + timedelta(args.days - 1)
    before, span = (
        last - timedelta(1),
        ["--from", last - timedelta(BACKTEST_DAYS - 1), "--to", last, "--targets"],
    )
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), prefect_api():
        seconds = {}
        for zones in (args.zones // 10, args.zones):
            names = [f"Z{number:03d}" for number in range(zones)]  # each has load, wind and solar
            study = write_study(
                Path(f"zones-{zones}"),
                args.days,
                zones=names,
                step_minutes=15,
                actual_minutes=15,
                quantiles=False,
            )
            daily = ["size", study, "--store", f"store-{zones}", "--day"]
            seconds[zones] = measure(f"{zones} zones: daily run, empty store", *daily, before)
        measure(f"{zones} zones: daily run, the next day", *daily, last)
        shutil.copytree(f"store-{zones}", "copy")
        backtest = f"{zones} zones: backtest of {BACKTEST_DAYS} days after those"
        one = measure(backtest, "backtest", study, *span, "--store", f"store-{zones}", "--out", "out-one")
        spread = ["--store", "copy", "--out", "out-two", "--dask", "local:2"]
        two = measure(f"{backtest}, two workers", "backtest", study, *span, *spread)
        same = Path("out-one/reserves.csv").read_bytes() == Path("out-two/reserves.csv").read_bytes()
    print(f"Ten times the zones take {seconds[zones] / seconds[zones // 10]:.1f} times as long.")
    print(
        f"Two workers are {one / two:.2f} times as fast as one process; the reserves are identical: {same}."
    )
    sys.exit(not same)


if __name__ == "__main__":
    main()
