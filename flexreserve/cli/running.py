"""Running a flow from the command line: a server if none is configured, progress, and no other noise."""

import atexit
import gc
import os
from collections.abc import Callable
from importlib import import_module
from typing import Any

from flexreserve.environment import collect_garbage_seldom
from flexreserve.errors import ZonesFailed


def run_flow(module: str, name: str, parameters: dict[str, Any], *, verbose: bool = False) -> Any:
    """Call the flow `name` of `flexreserve.flows.<module>`. It is imported while the server starts."""
    if not verbose:
        # The log still reaches the server, and so the UI.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    collect_garbage_seldom()
    atexit.register(gc.freeze)
    from flexreserve import progress
    from flexreserve.flows.server import prefect_api

    flows = f"flexreserve.flows.{module}"
    with progress.shown():
        progress.begin("Starting Prefect")
        with prefect_api(meanwhile=lambda: [*map(import_module, (flows, "flexreserve.expectations.inputs"))]):
            flow = getattr(import_module(flows), name)
            gc.freeze()  # what the imports made stays, so the collector need not visit it again
            return flow(**parameters)


def publish_and_print(name: str, parameters: dict[str, Any], *, verbose: bool = False) -> None:
    """Run a flow that publishes."""
    print_run(lambda: run_flow(name, name, parameters, verbose=verbose))


def print_run(start: Callable[[], Any]) -> None:
    """Print what a run published, even if some zones failed."""
    try:
        run = start()
    except ZonesFailed as failure:
        print(failure.summary)
        raise
    from flexreserve.report.run import run_text

    print(run_text(run))
