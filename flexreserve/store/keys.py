"""Cache keys: hashes of the content that a stage read, its settings and its code."""

import hashlib
import json
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

import flexreserve
from flexreserve.arrays import Floats
from flexreserve.inputs.daily import day_starts
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.traits import BUILT_IN

_DIGEST_BYTES = 16
_IMPORT = re.compile(
    r"^ *(?:from (flexreserve[\w.]*) import (\([^)]*\)|.*)|import (flexreserve\.[\w.]+))", re.M
)
_JSON = json.JSONEncoder(sort_keys=True, default=str)


def key(*parts: object) -> str:
    """A hash of JSON values."""
    return hashlib.sha256(_JSON.encode(parts).encode()).hexdigest()[:32]


def digest(values: Floats) -> str:
    return hashlib.sha256(_plain(values).data).hexdigest()[:32]


@cache
def code_version(*modules: str) -> str:
    """A hash of these modules and of all of ours that they import, so that a change in any helper counts."""
    return key([_source(module) for module in sorted(imported_by(modules))])


def imported_by(modules: Iterable[str]) -> set[str]:
    """The modules, and ours that they import: directly or not, and also within a function."""
    found, waiting = set(), list(modules)
    while waiting:
        if (module := waiting.pop()) not in found and _source(module) is not None:
            found.add(module)
            waiting += _imports(module)
    return found


@cache
def _imports(module: str) -> list[str]:
    """What its import statements name. Any name may be a submodule."""
    named = []
    for origin, names, whole in _IMPORT.findall(_source(module) or ""):
        named += [whole] if whole else [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
    return named


@cache
def _source(module: str) -> str | None:
    place = Path(flexreserve.__file__).parent.joinpath(*module.split(".")[1:])
    for file in (place.with_suffix(".py"), place / "__init__.py"):
        if file.is_file():
            return file.read_text(encoding="utf-8")
    return None


class DayDigests:
    """Hashes of each day of a series, from which the key of any window of days is cheap.

    Published records hold such a key, to tell an upgrade from new data, so its value must never change.
    """

    def __init__(self, series: ZoneSeries) -> None:
        clock = series.clock
        self._first = int(clock.day[0])
        names = [name if name in BUILT_IN else (name, part.traits) for name, part in series.resources.items()]
        self._about = key(series.zone, clock.timezone, clock.step_minutes, names)
        parts = series.resources.values()
        before = _plain(
            np.column_stack([mw for part in parts for mw in (part.forecast_mw, part.capacity_mw)])
        )
        after = _plain(np.column_stack([mw for part in parts for mw in (part.actual_mw, part.errors_mw)]))
        banded = [(name, part) for name, part in series.resources.items() if len(part.levels)]
        fresh = [_plain(part.fresh_mw) for part in parts if part.fresh_mw is not None]
        forecasts, actuals = [], []
        edges = [*day_starts(clock).tolist(), len(clock), len(clock)]
        for start, stop, next_stop in zip(edges, edges[1:], edges[2:], strict=False):
            hashed = hashlib.sha256(before[start:stop].data)
            for name, part in banded:
                # A level that only other days have must not count.
                if (given := np.isfinite(part.quantiles_mw[start:stop]).any(axis=0)).any():
                    bands = part.levels[given], _plain(part.quantiles_mw[start:stop, given])
                    hashed.update(name.encode() + b"".join(values.tobytes() for values in bands))
            forecasts.append(hashed.digest()[:_DIGEST_BYTES])
            hashed = hashlib.sha256(after[start:stop].data)
            for fresh_mw in fresh:  # a run that knows this day knows the next in part
                hashed.update(fresh_mw[start:next_stop].data)
            actuals.append(hashed.digest()[:_DIGEST_BYTES])
        self._forecasts, self._actuals = b"".join(forecasts), b"".join(actuals)

    def window(self, first: int, last_actual: int, last: int) -> str:
        """The key of the forecasts of days `first` to `last`, with the actuals up to `last_actual`."""
        if first < self._first:
            raise ValueError("the window starts before the series")
        start, cut, stop = ((day - self._first) * _DIGEST_BYTES for day in (first, last_actual + 1, last + 1))
        about = f"{self._about} {first} {last_actual} {last} ".encode()
        return hashlib.sha256(about + self._forecasts[start:stop] + self._actuals[start:cut]).hexdigest()[:32]


def _plain(values: Floats) -> Floats:
    return np.ascontiguousarray(np.where(np.isnan(values), np.inf, values))  # NaN has many bit patterns
