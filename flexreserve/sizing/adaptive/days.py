"""A series laid out as days by times of day, and averages over the days that each day may look back on."""

from functools import cache, lru_cache
from typing import Literal

import numpy as np

from flexreserve.arrays import Floats, Ints, ratio
from flexreserve.sizing.series import Clock

Alike = Literal["any day", "day type", "weekday"]
WEEK, MONTH = 5, 20  # half-lives in days
RANGE_DAYS = 63
_GROUP_OF_WEEKDAY = {"any day": np.zeros(7), "day type": np.arange(7) // 5, "weekday": np.arange(7)}


class Days:
    """Tables of shape (days, slots) on a clock. Results cover the `wanted` days, from ordinal `first` on.

    A day looks back on the days at least `lag` before it, in a fit just as in operation.
    Tables hold every `stride`-th slot, and `rows` are the clock's intervals that results are for.
    """

    def __init__(self, clock: Clock, first: int, lag: int, stride: int = 1) -> None:
        self.lag = lag
        self.count = int(clock.day[-1] - clock.day[0]) + 1
        self.wanted = slice(first - int(clock.day[0]), None)
        self._stride, self._all_slots = stride, -(-1440 // clock.step_minutes)
        self.hour = np.arange(0, self._all_slots, stride) * clock.step_minutes / 60
        self.slots = len(self.hour)
        day, slot = clock.day - clock.day[0], clock.minute // clock.step_minutes
        self._cell = day * self._all_slots + slot
        self._thinned_cell = day * self.slots + slot // stride
        self.rows = np.flatnonzero((clock.day >= first) & (slot % stride == 0))
        self.cells = self._thinned_cell[self.rows] - self.wanted.start * self.slots
        self._first_weekday = (int(clock.day[0]) - 1) % 7
        self.weekday = (self._first_weekday + np.arange(self.count)[self.wanted, None]) % 7

    def whole(self, values: Floats) -> Floats:
        """One value an interval as a table of every slot. Of an hour that repeats, the second stands."""
        cells = np.full(self.count * self._all_slots, np.nan)
        cells[self._cell] = values
        return cells.reshape(self.count, self._all_slots)

    def thinned(self, whole: Floats) -> Floats:
        return np.ascontiguousarray(whole[:, :: self._stride])

    def table(self, values: Floats) -> Floats:
        return self.thinned(self.whole(values))

    def spread_out(self, table: Floats) -> Floats:
        """A table of every day as one value an interval."""
        values: Floats = table.ravel().take(self._thinned_cell)
        return values

    def before(self, table: Floats, days: int) -> Floats:
        """The table's values so many days earlier."""
        start = self.wanted.start - days
        if start >= 0:
            return table[start : self.count - days]
        return np.concatenate([np.full((-start, table.shape[1]), np.nan), table])[: len(self.weekday)]

    def recent(self, table: Floats, half_life_days: float, alike: Alike = "any day") -> Floats:
        """Each slot's mean over the earlier days whose actuals are in, the later weighing more."""
        return _mean(table[: -self.lag], self._weights(self.wanted.start, self.lag, half_life_days, alike))

    def running(self, table: Floats, half_life_days: float, lag: int) -> Floats:
        """As `recent`, but for every day, wanted or not, and over the days at least `lag` before it."""
        return _mean(table[:-lag], self._weights(0, lag, half_life_days, "any day"))

    def seen(self, table: Floats) -> Ints:
        """For every day, how many of the days that it looks back on have a value."""
        counts = np.cumsum(np.isfinite(table).any(axis=1))
        return np.append(np.zeros(self.lag), counts)[: self.count].astype(np.int64)

    def span(self, table: Floats) -> tuple[Floats, Floats]:
        """The low and high end of the last `RANGE_DAYS`, the day itself included; shape (wanted, 1).

        The second most extreme day sets each end, so that one wrong value does not.
        """
        extremes = np.full((2, RANGE_DAYS - 1 + self.count), np.nan)
        extremes[:, RANGE_DAYS - 1 :] = np.fmin.reduce(table, axis=1), -np.fmax.reduce(table, axis=1)
        ordered = np.sort(extremes[:, np.arange(self.count)[self.wanted, None] + np.arange(RANGE_DAYS)])
        low, high = np.fmax(ordered[..., :1], ordered[..., 1:2])
        return low, -high

    def _weights(self, start: int, lag: int, half_life_days: float, alike: Alike) -> Floats:
        weekday = 0 if alike == "any day" else self._first_weekday
        return _look_back(self.count, start, weekday, lag, half_life_days, alike)


@lru_cache(maxsize=48)
def _look_back(count: int, start: int, weekday: int, lag: int, half_life_days: float, alike: Alike) -> Floats:
    """The weight of each day but the last `lag` (columns), for each day from `start` on (rows)."""
    index = np.arange(count)
    age = index[start:, None] - index[:-lag]
    group = _GROUP_OF_WEEKDAY[alike][(weekday + index) % 7]
    seen = (age >= lag) & (group[start:, None] == group[:-lag])
    return np.where(seen, np.exp2(-index / half_life_days)[age], 0)


def _mean(table: Floats, weights: Floats) -> Floats:
    """Weighted means of the table's rows, which pass over gaps."""
    known = table == table
    if known.all():
        return ratio(weights @ table, weights.sum(axis=1, keepdims=True))
    return ratio(weights @ np.where(known, table, 0), weights @ known.astype(float))


def day_mean(table: Floats) -> Floats:
    """Each day's mean of what is known, shape (days, 1)."""
    means: Floats = table.mean(axis=1, keepdims=True)
    if (gapped := np.isnan(means[:, 0])).any():
        known = ~np.isnan(table[gapped])
        means[gapped, 0] = ratio(table[gapped].sum(axis=1, where=known), known.sum(axis=1))
    return means


def interval_mean(fine: Floats) -> Floats:
    """Each interval's mean of what is known, from shape (intervals, J)."""
    return fine[:, 0] if fine.shape[1] == 1 else day_mean(fine)[:, 0]


def smooth(table: Floats, hours: float) -> Floats:
    """A Gaussian mean along each day, with a standard deviation of `hours`, over what is known."""
    return _mean(table.T, _kernel(table.shape[1], hours)).T


def ramp(table: Floats) -> Floats:
    """The change per hour, from an hour before to an hour after, as far as the day reaches."""
    slots = table.shape[1]
    reach, slot = max(slots // 24, 1), np.arange(slots)
    early, late = np.maximum(slot - reach, 0), np.minimum(slot + reach, slots - 1)
    per_hour: Floats = (table[:, late] - table[:, early]) / (np.maximum(late - early, 1) * 24 / slots)
    return per_hour


@cache
def _kernel(slots: int, hours: float) -> Floats:
    hour = np.arange(slots) * 24 / slots
    weights: Floats = np.exp(-0.5 * ((hour[:, None] - hour) / hours) ** 2)
    return weights
