"""Running a flow from the command line: a server if none is configured, progress, and no other noise."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from flexreserve.errors import ZonesFailed

_QUIET_SECONDS = 5


class _Progress(logging.Handler):
    """One line that is rewritten on a terminal; elsewhere a line every few seconds."""

    def __init__(self) -> None:
        super().__init__()
        self._terminal, self._shown = sys.stderr.isatty(), time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if self._terminal:
            print(f"\r\033[K{record.getMessage()[:78]}", end="", file=sys.stderr, flush=True)
        elif record.getMessage() and time.monotonic() - self._shown > _QUIET_SECONDS:
            print(record.getMessage(), file=sys.stderr, flush=True)
            self._shown = time.monotonic()


@contextmanager
def showing_progress() -> Iterator[logging.Logger]:
    logger, handler = logging.getLogger("flexreserve.progress"), _Progress()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    logger.propagate = False
    try:
        yield logger
    finally:
        logger.info("")
        logger.removeHandler(handler)


def run_flow(module: str, name: str, parameters: dict[str, Any], *, verbose: bool = False) -> Any:
    """Call the flow `name` of `flexreserve.flows.<module>`. It is imported while the server starts."""
    if not verbose:
        # The log still reaches the server, and so the UI.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    from flexreserve.flows.server import prefect_api

    with showing_progress() as progress:
        progress.info("Starting Prefect")
        with prefect_api(meanwhile=lambda: import_module(f"flexreserve.flows.{module}")):
            return getattr(import_module(f"flexreserve.flows.{module}"), name)(**parameters)


def publish_and_print(name: str, parameters: dict[str, Any], *, verbose: bool = False) -> None:
    """Run `day_ahead` or `backfill`, and print what was published even if some zones failed."""
    try:
        run = run_flow(name, name, parameters, verbose=verbose)
    except ZonesFailed as failure:
        print(failure.summary)
        raise
    from flexreserve.report.run import run_text

    print(run_text(run))
