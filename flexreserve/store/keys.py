"""Cache keys: hashes of the content that a stage read, its settings and its code."""

import hashlib
import json
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

import flexreserve
from flexreserve.arrays import Floats
from flexreserve.inputs.daily import day_starts
from flexreserve.sizing.series import ZoneSeries

_DIGEST_BYTES = 16


def key(*parts: object) -> str:
    """A hash of JSON values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]


@cache
def code_version(*packages: str) -> str:
    """A hash of the source of the library's subpackages, so that a change in any helper counts."""
    root = Path(flexreserve.__file__).parent
    files = sorted(file for package in packages for file in (root / package).rglob("*.py"))
    return key([file.read_text(encoding="utf-8") for file in files])


class DayDigests:
    """Hashes of each day of a series, from which the key of any window of days is cheap."""

    def __init__(self, series: ZoneSeries) -> None:
        clock = series.clock
        self._first = int(clock.day[0])
        self._about = [series.zone, clock.timezone, clock.step_minutes, list(series.resources)]
        bounds = np.append(day_starts(clock), len(clock))
        forecasts, actuals = [], []
        for start, stop in pairwise(bounds):
            before, after = [], []
            for part in series.resources.values():
                before += [part.forecast_mw[start:stop], part.capacity_mw[start:stop]]
                if len(part.levels):
                    # A level that only other days have must not count.
                    given = np.isfinite(part.quantiles_mw[start:stop]).any(axis=0)
                    before += [part.levels[given], part.quantiles_mw[start:stop, given].ravel()]
                after += [part.actual_mw[start:stop], part.errors_mw[start:stop].ravel()]
            forecasts.append(_digest(before))
            actuals.append(_digest(after))
        self._forecasts, self._actuals = b"".join(forecasts), b"".join(actuals)

    def window(self, first: int, last_actual: int, last: int) -> str:
        """The key of the forecasts of days `first` to `last`, with the actuals up to `last_actual`."""
        if first < self._first:
            raise ValueError("the window starts before the series")
        start, cut, stop = ((day - self._first) * _DIGEST_BYTES for day in (first, last_actual + 1, last + 1))
        content = hashlib.sha256(self._forecasts[start:stop] + self._actuals[start:cut]).hexdigest()
        return key(self._about, first, last_actual, last, content)


def _digest(arrays: list[Floats]) -> bytes:
    values = np.concatenate(arrays)
    values[np.isnan(values)] = np.inf  # NaN has many bit patterns
    return hashlib.sha256(values.tobytes()).digest()[:_DIGEST_BYTES]
