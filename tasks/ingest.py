"""Ingestion: each input file, read once and kept as Parquet."""

from collections.abc import Sequence
from pathlib import Path

from flexreserve.chain import ingest as chain
from flexreserve.chain.ingest import InputFile, Inputs, Spread
from flexreserve.store.cache import Cache
from flexreserve.store.ingested import Origin
from flexreserve.study import Study
from flexreserve.tasks.stage import stage

__all__ = ["InputFile", "Inputs", "Origin", "ingest"]


@stage
def ingest(
    cache: Cache,
    study: Study,
    folder: Path,
    days: Sequence[int],
    history_days: int,
    *,
    lenient: bool = False,
    spread: Spread | None = None,
) -> Inputs:
    """The study's files for the days. Only those whose bytes are new are parsed."""
    return chain.ingest(cache, study, folder, days, history_days, lenient=lenient, spread=spread)
