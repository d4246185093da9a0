"""Running the real commands on synthetic studies, for their time and memory."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import chdir, contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import psutil
import pyarrow.compute as pc
import pyarrow.parquet as pq

from flexreserve.flows.server import prefect_api
from flexreserve.synthetic import write_study
from flexreserve.synthetic.system import START

RELEASE = "cc46645"
SAME_MW = 0.01  # how far a figure may be from the release's


class Cost(NamedTuple):
    seconds: float
    peak_gb: float  # of the largest process
    output: str
    cpu_seconds: float = 0  # of the command, its workers and the Prefect server
    own_cpu_seconds: float = 0  # of the command alone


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
    folder = Path(f"zones-{zones}-{minutes}min")
    write_study(folder, days, zones=names, step_minutes=minutes, actual_minutes=minutes, quantiles=False)
    return folder, START + timedelta(days - 1)


def as_on_the_day_before(folder):
    """A copy of a study whose files lack their last day."""
    earlier = folder.with_name(f"{folder.name}-before")
    earlier.mkdir()
    (earlier / "study.toml").write_bytes((folder / "study.toml").read_bytes())
    for path in folder.glob("*.parquet"):
        file = pq.ParquetFile(path)
        with pq.ParquetWriter(
            earlier / path.name, file.schema_arrow, use_dictionary=["zone", "resource"]
        ) as writer:
            for group in range(file.num_row_groups):  # a zone each
                rows = file.read_row_group(group)
                writer.write_table(
                    rows.filter(pc.field("time") <= pc.max(rows["time"]).as_py() - timedelta(1))
                )
    return earlier


def installed_release(checkout):
    """The release's own packages, in a folder of the working one."""
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", "release"]
    subprocess.run([*pip, f"git+{checkout.as_uri()}@{RELEASE}"], check=True)
    return Path("release").resolve()


def measure(*words, path=""):
    """Run Python with these arguments, and with the packages in `path` ahead of the installed ones."""
    start, peak_bytes = time.monotonic(), 0
    before = {server.pid: _cpu_seconds(server) for server in psutil.Process().children(True)}
    used = dict(before)
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        environment = os.environ | {"PYTHONPATH": str(path)}
        command = psutil.Popen([sys.executable, *map(str, words)], stdout=output, stderr=log, env=environment)
        while command.poll() is None:
            for process in psutil.Process().children(True):
                with suppress(psutil.NoSuchProcess):
                    used[process.pid] = _cpu_seconds(process)
                    peak_bytes = max(peak_bytes, process.memory_info().rss * (process.pid not in before))
            time.sleep(0.1)
        output.seek(0), log.seek(0)
        if command.returncode:
            sys.exit(log.read()[-2000:])
        cpu_seconds = sum(used.values()) - sum(before.values())
        return Cost(time.monotonic() - start, peak_bytes / 1e9, output.read(), cpu_seconds, used[command.pid])


def _cpu_seconds(process):
    return sum(process.cpu_times()[:2])


def gigabytes(folder):
    return sum(file.stat().st_size for file in Path(folder).rglob("*") if file.is_file()) / 1e9
