import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

pytestmark = pytest.mark.slow
# A quarter of the work in 30 seconds leaves 90. The clock is the script's own.
WORK = """
import time
now = [0.0]
time.monotonic = lambda: now[0]
from flexreserve import progress
with progress.shown():
    progress.begin("Sizing [bold]A", 4)
    now[0] = 30
    progress.advance(1)
    time.sleep(0.6)
    progress.advance(1)
"""


def test_without_a_terminal_there_is_a_plain_line_every_few_seconds():
    done = subprocess.run([sys.executable, "-c", WORK], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("", "Sizing [bold]A: 25%, 1:30 left\n")


def test_a_terminal_gets_a_bar_with_the_time_left():
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "PYTHONUTF8": "1"}
    with subprocess.Popen([sys.executable, "-c", WORK], stderr=terminal, env=environment):
        os.close(terminal)
        drawn = b""
        with suppress(OSError):  # how a terminal ends
            while more := os.read(screen, 4096):
                drawn += more
    os.close(screen)
    assert all(part in drawn.decode() for part in ("Sizing [bold]A", "━", "25%", "1:30 left"))
