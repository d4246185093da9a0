"""What makes a piece of work a task in Prefect, and how it logs."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from prefect import Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext, TaskRunContext
from prefect.exceptions import MissingContextError
from prefect.runtime import task_run

from flexreserve import progress

Result = TypeVar("Result")


class Call:
    """A function with its arguments, and later its result. Prefect would walk through a dataclass."""

    def __init__(self, work: Callable[[], Any] | None, about: str = "", result: Any = None) -> None:
        self.work, self.about, self.result = work, about, result


def _run(call: Call) -> Call:
    assert call.work is not None
    return Call(None, result=call.work())


def _run_name() -> str:
    return f"{task_run.task_name} {task_run.parameters['call'].about}".strip()


@cache
def named_task(name: str) -> Task[[Call], Call]:
    # The store is the cache. Prefect's own keys hash frames unstably and miss changes in helper code.
    return task(name=name, task_run_name=_run_name, cache_policy=NO_CACHE, persist_result=False)(_run)


def as_task(name: str, work: Callable[[], Result], about: str = "") -> Result:
    """Do the work as a task of the running flow. A dry run has no flow, and so needs no server."""
    if not (FlowRunContext.get() or TaskRunContext.get()):
        return work()
    result: Result = named_task(name)(Call(work, about)).result
    return result


def say(message: str, level: int = logging.INFO, zones: int | None = None) -> None:
    """Log to the Prefect run, and show as its progress. `zones` is how many the work has to get through."""
    progress.begin(message, zones)
    try:
        get_run_logger().log(level, message)
    except MissingContextError:
        return
