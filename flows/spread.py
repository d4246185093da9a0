"""Running a task for each zone: here, one after another, or on Dask."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from prefect import Task
from prefect.task_runners import TaskRunner

from flexreserve.errors import InputError, RunError
from flexreserve.tasks.job import say

Result = TypeVar("Result")
Runner = TaskRunner[Any] | None


@contextmanager
def runner_for(dask: str | None) -> Iterator[Runner]:
    """The Dask task runner that the `dask` setting names; None for one process."""
    if dask is None:
        yield None
        return
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise InputError('the dask setting needs the extra: pip install ".[dask]"') from None
    if dask.startswith("local"):
        # One thread a worker: the work holds the interpreter, and memory should follow one zone.
        workers = int(dask.partition(":")[2] or 0) or None
        cluster = {
            "n_workers": workers,
            "threads_per_worker": 1,
            "dashboard_address": None,
            "silence_logs": logging.ERROR,
        }
        runner = DaskTaskRunner(cluster_kwargs=cluster)
    else:
        runner = DaskTaskRunner(address=dask)
    with runner:
        try:
            runner.client.wait_for_workers(1, timeout=120)
        except OSError as error:
            raise RunError(
                f"Dask at {dask} is not ready: {error}; start the scheduler and a worker"
            ) from None
        yield runner


def attempt_each(
    runner: Runner, task: "Task[..., Result]", calls: Mapping[str, dict[str, Any]], doing: str
) -> dict[str, Result | Exception]:
    """Each zone's result, or the error that ended its task. A zone's failure does not stop the others."""
    futures = {zone: runner.submit(task, parameters) for zone, parameters in calls.items()} if runner else {}
    results: dict[str, Result | Exception] = {}
    for number, (zone, parameters) in enumerate(calls.items(), start=1):
        say(f"{doing} {zone} ({number} of {len(calls)})")
        try:
            results[zone] = futures[zone].result() if runner else task(**parameters)
        except Exception as error:
            results[zone] = error
    return results


def run_each(
    runner: Runner, task: "Task[..., Result]", calls: Mapping[str, dict[str, Any]], doing: str
) -> dict[str, Result]:
    """Each zone's result, where any error ends the run."""
    results = {}
    for zone, result in attempt_each(runner, task, calls, doing).items():
        if isinstance(result, Exception):
            raise result
        results[zone] = result
    return results
