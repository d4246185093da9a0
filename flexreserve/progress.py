"""How far long work has got: a bar with the time left on a terminal, and plain lines elsewhere."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich import progress as rich
from rich.console import Console

QUIET_SECONDS = 5


class _Display:
    def __init__(self) -> None:
        console = Console(stderr=True)
        self.drawn = sys.stderr.isatty() and console.is_interactive
        self.bar = rich.Progress(
            rich.TextColumn("{task.description}", markup=False),
            rich.BarColumn(),
            rich.TaskProgressColumn(),
            rich.TextColumn("{task.fields[left]}"),
            console=console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self._printed = time.monotonic()

    def begin(self, doing: str, total: float | None) -> None:
        for task in self.bar.task_ids:
            self.bar.remove_task(task)
        self.bar.add_task(doing, total=total, left="")
        self.reach(0)

    def reach(self, done: float) -> None:
        task = self.bar.tasks[0]
        share = min(done / task.total, 1) if task.total else 0
        # From the mean pace: cached work comes in bursts, which would sway a recent one.
        seconds = round((task.elapsed or 0) * (1 / share - 1)) if share > 0.02 else 0
        left = f"{seconds // 60}:{seconds % 60:02d} left" if seconds else ""
        self.bar.update(task.id, completed=done, left=left)
        if not self.drawn and time.monotonic() - self._printed > QUIET_SECONDS:
            print(task.description + (f": {share:.0%}, {left}" if left else ""), file=sys.stderr, flush=True)
            self._printed = time.monotonic()


_displays: list[_Display] = []


@contextmanager
def shown() -> Iterator[None]:
    """Show progress on stderr during the block. Outside one, the calls below do nothing."""
    display = _Display()
    _displays.append(display)
    try:
        with display.bar if display.drawn else nullcontext():
            yield
    finally:
        _displays.remove(display)


def begin(doing: str, total: float | None = None) -> None:
    for display in _displays:
        display.begin(doing, total)


def reach(done: float) -> None:
    for display in _displays:
        display.reach(done)


def advance(amount: float) -> None:
    for display in _displays:
        display.reach(display.bar.tasks[0].completed + amount)


def steps(count: int) -> Iterator[int]:
    """`range(count)`, as the parts of one unit of the work."""
    for number in range(count):
        yield number
        advance(1 / count)
