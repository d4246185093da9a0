"""What makes a function a stage in Prefect. A stage takes a batch of zones, and passes them on."""

import logging
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext, TaskRunContext
from prefect.exceptions import MissingContextError
from prefect.runtime import task_run

from flexreserve import progress

Given = ParamSpec("Given")
Result = TypeVar("Result")


def _task_run_name() -> str:
    zones = task_run.parameters.get("zones", [])
    names = " to ".join(dict.fromkeys(zone.name for zone in zones[:1] + zones[-1:]))
    return f"{task_run.task_name} {names}".strip()


# The store is the cache. Prefect's own keys hash frames unstably and miss changes in helper code.
as_task = task(cache_policy=NO_CACHE, persist_result=False, task_run_name=_task_run_name)


def stage(function: Callable[Given, Result]) -> Callable[Given, Result]:
    """A task within a flow. A dry run has none, and there it is the plain function, which needs no server."""
    tracked = as_task(function)

    @wraps(function)
    def run(*args: Given.args, **kwargs: Given.kwargs) -> Result:
        in_flow = FlowRunContext.get() or TaskRunContext.get()
        return tracked(*args, **kwargs) if in_flow else function(*args, **kwargs)

    return run


def say(message: str, level: int = logging.INFO, zones: int | None = None) -> None:
    """Log to the Prefect run, and show as its progress. `zones` is how many the work has to get through."""
    progress.begin(message, zones)
    try:
        get_run_logger().log(level, message)
    except MissingContextError:
        return
