"""Released modules that have moved. Importing the old path gives the module at the new one.

A module that was split gives the names of all its parts.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "flows.bench": "flows.experiment_runs",
    "flows.operation": "flows.day_ahead flows.outcome flows.outputs",
    "flows.prepare": "chain.plan chain.ingest",
    "flows.spread": "flows.workers",
    "exports.origins": "exports.basis",
    "tasks.ingest": "chain.ingest",
    "tasks.job": "tasks.stage",
    "chain.day_errors": "released.day_errors",
    "inputs.prepare": "released.in_memory inputs.system",
    "sizing.walk": "sizing.steps released.in_memory",
    "readers.download": "readers.feeds.download",
    "readers.freshness": "readers.feeds.freshness",
    "readers.pattern": "readers.feeds.placeholders",
    "readers.sheet": "readers.containers.sheet",
    "readers.delimited": "readers.containers.delimited",
    "readers.excel": "readers.containers.excel",
    "readers.parquet": "readers.containers.parquet",
    "readers.records": "readers.containers.json_records",
    "readers.packed": "readers.containers.archives",
    "readers.layout": "readers.containers.header",
    "readers.roles": "readers.columns.roles",
    "readers.names": "readers.columns.names",
    "readers.numbers": "readers.columns.numbers",
    "readers.values": "readers.columns.values",
    "readers.words": "readers.columns.vocabulary",
    "readers.stamps": "readers.times.parsing",
    "readers.clock": "readers.times.to_utc",
    "readers.hours": "readers.times.numbered_hours",
    "readers.steps": "readers.times.interval_lengths",
    "readers.timing": "readers.times.from_columns",
    "readers.issues": "readers.times.deadline",
    "readers.table": "readers.tables.long_or_wide",
    "readers.across": "readers.tables.day_per_row",
    "readers.draft": "readers.tables.draft",
    "readers.series": "readers.tables.finish",
    "readers.parts": "readers.tables.plant_sums",
}
_PACKAGE = "flexreserve."


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        moved = name.startswith(_PACKAGE) and name.removeprefix(_PACKAGE) in MOVED
        return ModuleSpec(name, self) if moved else None

    def exec_module(self, module: ModuleType) -> None:
        places = MOVED[module.__name__.removeprefix(_PACKAGE)].split()
        parts = [import_module(_PACKAGE + new) for new in places]
        if len(parts) == 1:
            sys.modules[module.__name__] = parts[0]  # which is what the import then returns
        for part in parts:
            vars(module).update({name: value for name, value in vars(part).items() if name[0] != "_"})


def released_names(module: str, **places: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, for its released names that now live in other modules."""

    def find(name: str) -> Any:
        if name not in places:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(_PACKAGE + places[name]), name)

    return find


def keep_old_paths() -> None:
    sys.meta_path.insert(0, _OldPaths())
