"""What makes a function a stage in Prefect. A stage takes a batch of zones, and passes them on."""

import logging

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import MissingContextError
from prefect.runtime import task_run

from flexreserve import progress


def _task_run_name() -> str:
    zones = task_run.parameters["zones"]
    return f"{task_run.task_name} {' to '.join(dict.fromkeys([zones[0].name, zones[-1].name]))}"


# The store is the cache. Prefect's own keys hash frames unstably and miss changes in helper code.
stage = task(cache_policy=NO_CACHE, persist_result=False, task_run_name=_task_run_name)


def say(message: str, level: int = logging.INFO, zones: int | None = None) -> None:
    """Log to the Prefect run, and show as its progress. `zones` is how many the work has to get through."""
    progress.begin(message, zones)
    try:
        get_run_logger().log(level, message)
    except MissingContextError:
        return
