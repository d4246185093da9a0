"""A batch of areas on its way through stages. Each stage is one Prefect task, which the areas share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from flexreserve.chain.job import Job
from flexreserve.chain.keepers import InStore, Usage
from flexreserve.chain.order import STAGES, advance
from flexreserve.chain.stage import Chain
from flexreserve.environment import one_blas_thread
from flexreserve.errors import InputError, RunError
from flexreserve.inputs.witness import Sample, Witness
from flexreserve.store.cache import Cache
from flexreserve.tasks.stage import as_task

Finish = Callable[[Chain], Any]  # makes of an area's results what the flow needs, which must be small


@dataclass(frozen=True)
class Errand:
    """What is to be done with each area."""

    cache: Cache
    stages: Sequence[str]  # their names
    finishing: str = ""  # the name of the task that finishes them, if that is one
    on_error: Callable[[Job, str], Any] | None = (
        None  # if given, an error ends only its own area, with this result
    )


class Done(NamedTuple):
    results: list[Any]
    usage: Usage
    samples: list[Sample]


def nothing(chain: Chain) -> None:
    """The `Finish` of results that are to wait in the cache."""


def run_batch(errand: Errand, batch: Sequence[tuple[Job, Finish]]) -> Done:
    keeper, witness = InStore(errand.cache), Witness()
    return Done(_results(errand, batch, keeper, witness), keeper.usage, witness.samples)


def _results(
    errand: Errand, batch: Sequence[tuple[Job, Finish]], keeper: InStore, witness: Witness
) -> list[Any]:
    about = " to ".join(dict.fromkeys([batch[0][0].name, batch[-1][0].name]))
    chains = [Chain(job, keeper, witness) for job, _ in batch]

    def finish_all() -> list[Any]:
        with one_blas_thread():
            return [finish(chains.pop(0)) for _, finish in batch]  # each is let go once it is finished

    try:
        advance(chains, [STAGES[name] for name in errand.stages], partial(as_task, about=about))
        return as_task(errand.finishing, finish_all, about) if errand.finishing else finish_all()
    except Exception as error:
        if errand.on_error is None:
            raise
        if len(batch) > 1:  # what is done is cached, so finding the area at fault costs little
            return [result for one in batch for result in _results(errand, [one], keeper, witness)]
        reason = str(error) if isinstance(error, InputError | RunError) else repr(error)
        return [errand.on_error(batch[0][0], reason)]
