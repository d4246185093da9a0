"""Running the real commands on synthetic studies, for their time and memory."""

import os
import sys
import tempfile
import time
from contextlib import chdir, contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import psutil

from flexreserve.flows.server import prefect_api
from flexreserve.synthetic import write_study
from flexreserve.synthetic.system import START


class Cost(NamedTuple):
    seconds: float
    peak_gb: float  # of the largest process
    output: str


@contextmanager
def scratch_with_server():
    """An empty working folder, one thread of linear algebra, and a running Prefect server of its own."""
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        os.environ["PREFECT_HOME"] = str(Path("prefect").resolve())
        with prefect_api():
            yield


def synthetic_study(zones, days, minutes):
    """A study whose zones each have load, wind and solar, and its last day."""
    names = [f"Z{number:04d}" for number in range(zones)]
    folder = Path(f"zones-{zones}")
    write_study(folder, days, zones=names, step_minutes=minutes, actual_minutes=minutes, quantiles=False)
    return folder, START + timedelta(days - 1)


def measure(*words, path=""):
    """Run Python with these arguments, and with the packages in `path` ahead of the installed ones."""
    start, peak_bytes = time.monotonic(), 0
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        environment = os.environ | {"PYTHONPATH": str(path)}
        process = psutil.Popen([sys.executable, *map(str, words)], stdout=output, stderr=log, env=environment)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak_bytes = max(
                    peak_bytes, *(p.memory_info().rss for p in (process, *process.children(True)))
                )
            time.sleep(0.1)
        output.seek(0), log.seek(0)
        if process.returncode:
            sys.exit(log.read()[-2000:])
        return Cost(time.monotonic() - start, peak_bytes / 1e9, output.read())


def gigabytes(folder):
    return sum(file.stat().st_size for file in Path(folder).rglob("*") if file.is_file()) / 1e9
