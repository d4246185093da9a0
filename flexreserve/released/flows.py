"""Released names of the daily run."""

from flexreserve.chain.job import Job
from flexreserve.chain.stored_rows import StoredRows
from flexreserve.errors import RunError
from flexreserve.flows.delivering import sized_and_published
from flexreserve.flows.workers import Work
from flexreserve.report.outcome import Outcome

Run = Outcome  # `report.run.Run`, which the publishing flows return


def size_and_publish(zones: list[Job]) -> list[Job]:
    """`flows.day_ahead.size_and_publish`: the rest of a daily run, for what `checked` has returned."""
    rows = (part.rows for job in zones for part in (job, *job.parts))
    cache = next(stored.cache for stored in rows if isinstance(stored, StoredRows))
    for delivery in sized_and_published(cache, zones, Work()):
        if delivery.errors:
            raise RunError(next(iter(delivery.errors.values())))
    return zones
