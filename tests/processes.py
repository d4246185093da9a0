"""Servers and workers that a test starts on loopback, and waiting for them."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import httpx


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def own_prefect(folder, **more):
    """An environment with a Prefect home of its own, and no server."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return kept | {"PREFECT_HOME": str(folder / "home"), "PREFECT_SERVER_ANALYTICS_ENABLED": "false", **more}


@contextmanager
def running(words, log, **options):
    """`python -m words` for the length of the block. What it prints is shown if the test fails."""
    with log.open("w") as file:
        process = subprocess.Popen(
            [sys.executable, "-m", *map(str, words)],
            stdout=file,
            stderr=file,
            start_new_session=True,
            **options,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        print(log.read_text()[-3000:])


def eventually(look, seconds=240):
    """The first true result of `look`. A server that does not answer yet counts as none."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if found := look():
                return found
        time.sleep(0.5)
    raise AssertionError(f"nothing came of {look} in {seconds} s")
