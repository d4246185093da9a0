"""A series laid out as days by times of day, and averages over the days that each day may look back on."""

from functools import cache
from typing import Literal

import numpy as np

from flexreserve.arrays import Floats, ratio
from flexreserve.sizing.series import Clock

Alike = Literal["any day", "day type", "weekday"]
WEEK, MONTH = 5, 20  # half-lives in days
RANGE_DAYS = 63
_GROUP_OF_WEEKDAY = {"any day": np.zeros(7), "day type": np.arange(7.0) // 5, "weekday": np.arange(7.0)}


class Days:
    """Tables of shape (days, slots) on a clock. Results cover the `wanted` days, from ordinal `first` on.

    A day looks back on the days at least `lag` before it, in a fit just as in operation.
    In a fit all days share one view, the whole clock. In operation each has its own, the `window` days that
    end with it. A table that differs between views has shape (views, days, slots).
    Tables hold every `stride`-th slot, and `rows` are the clock's intervals that results are for.
    """

    def __init__(self, clock: Clock, first: int, lag: int, stride: int = 1, window: int = 0) -> None:
        self.lag = lag
        self.origin = first - window + 1 if window else int(clock.day[0])
        self.count = int(clock.day[-1]) - self.origin + 1
        self.window = window or self.count
        self.wanted = slice(first - self.origin, None)
        self.per_view = self.window - self.wanted.start  # wanted days
        self._stride, self._all_slots = stride, -(-1440 // clock.step_minutes)
        self.hour = np.arange(0, self._all_slots, stride) * clock.step_minutes / 60
        self.slots = len(self.hour)
        self.day, slot = clock.day - self.origin, clock.minute // clock.step_minutes
        self._row_of_cell = np.full((self.count, self._all_slots), len(clock))
        self._row_of_cell[self.day, slot] = np.arange(len(clock))  # of an hour that repeats, the second
        self.rows = np.flatnonzero((clock.day >= first) & (slot % stride == 0))
        self.cells = (self.day[self.rows] - self.wanted.start) * self.slots + slot[self.rows] // stride
        self._weekdays = (self.origin - 1 + np.arange(self.count)) % 7
        self.weekday = self._weekdays[self.wanted, None]

    def whole(self, values: Floats, stride: int = 1) -> Floats:
        """A value or a row for each interval, as a table of every slot."""
        rows = self._row_of_cell[:, ::stride]
        table = values.take(rows, axis=0, mode="clip")
        table[rows == len(values)] = np.nan
        return table

    def thinned(self, whole: Floats) -> Floats:
        return np.ascontiguousarray(whole[:, :: self._stride])

    def table(self, values: Floats) -> Floats:
        return self.whole(values, self._stride)

    def views(self, table: Floats) -> Floats:
        """A table of every day as each view holds it."""
        return _windows(table, self.window)

    def own(self, views: Floats) -> Floats:
        """The wanted days of each view, as one table."""
        return views[:, self.wanted].reshape(len(self.weekday), -1)

    def before(self, table: Floats, days: int) -> Floats:
        """The table's values so many days earlier."""
        views, start = self._as_views(table), self.wanted.start - days
        return self.own(_delayed(views, days)) if start < 0 else _joined(views[:, start:-days])

    def recent(self, table: Floats, half_life_days: float, alike: Alike = "any day") -> Floats:
        """Each slot's mean over the earlier days whose actuals are in, the later weighing more."""
        views, group = self._as_views(table), _GROUP_OF_WEEKDAY[alike][self._weekdays]
        if self.per_view == 1:
            like = self.views(group)[:, : -self.lag] == group[self.wanted, None]
            weights = like * _growing(self.window, half_life_days)[: -self.lag]
            return _joined(_mean(views[:, : -self.lag], weights[:, None]))
        if alike == "any day":
            return self.own(self.running(views, half_life_days, self.lag))
        means, weights = np.full(views.shape, np.nan), _growing(self.window, half_life_days)
        for label in set(group.tolist()):
            days = np.flatnonzero(group == label)
            latest = np.searchsorted(days, days - self.lag, side="right") - 1
            so_far = _means_so_far(views[:, days], weights[days])
            means[:, days[latest >= 0]] = so_far[:, latest[latest >= 0]]
        return self.own(means)

    def running(self, views: Floats, half_life_days: float, lag: int) -> Floats:
        """As `recent`, but for every day of every view, and over the days at least `lag` before it."""
        return _delayed(_means_so_far(views, _growing(self.window, half_life_days)), lag)

    def seen(self, views: Floats) -> Floats:
        """How many of the days that each wanted day looks back on have a value; shape (wanted, 1)."""
        counts = np.cumsum(~np.isnan(views).all(axis=2), axis=1, dtype=float)
        return np.fmax(self.before(counts[..., None], self.lag), 0)

    def span(self, table: Floats) -> tuple[Floats, Floats]:
        """The low and high end of the last `RANGE_DAYS`, the day itself included; shape (wanted, 1).

        The second most extreme day sets each end, so that one wrong value does not.
        """
        reach = min(RANGE_DAYS, self.window)
        ends = []
        for signed in (table, -table):
            lowest = np.append(np.full(reach, np.inf), np.fmin.reduce(signed, axis=1, initial=np.inf))
            two = np.sort(_windows(lowest, reach)[1:][self.wanted])[:, :2]
            ends.append(np.fmax.reduce(np.where(np.isinf(two), np.nan, two), axis=1, keepdims=True))
        return ends[0], -ends[1]

    def _as_views(self, table: Floats) -> Floats:
        return table if table.ndim == 3 else self.views(table)


def _windows(table: Floats, days: int) -> Floats:
    """Every run of so many days, without a copy."""
    shape = len(table) - days + 1, days, *table.shape[1:]
    table = np.ascontiguousarray(table)
    return np.ndarray(shape, table.dtype, table.data.toreadonly(), 0, (table.strides[0], *table.strides))


def _joined(views: Floats) -> Floats:
    return views.reshape(-1, views.shape[2])


def _delayed(views: Floats, days: int) -> Floats:
    delayed = np.empty(views.shape)
    delayed[:, :days], delayed[:, days:] = np.nan, views[:, :-days]
    return delayed


@cache
def _growing(days: int, half_life_days: float) -> Floats:
    weights: Floats = np.exp2((np.arange(days) - days) / half_life_days)
    return weights


def _means_so_far(views: Floats, weights: Floats) -> Floats:
    """For each day, the weighted mean of the days up to it. Gaps are passed over."""
    weights, gaps = weights[:, None], np.isnan(views)
    weighted = views * weights
    weighted[gaps] = 0
    # Most gaps are whole days, and then all slots share one sum of weights.
    known = ~gaps[..., :1] if (gaps == gaps[..., :1]).all() else ~gaps
    return ratio(weighted.cumsum(axis=1), (known * weights).cumsum(axis=1))


def _mean(table: Floats, weights: Floats) -> Floats:
    """Weighted means of the table's rows, which pass over gaps."""
    sums = weights @ table
    if not np.isnan(sums).any():
        return ratio(sums, weights.sum(axis=-1, keepdims=True))
    known = table == table
    return ratio(weights @ np.where(known, table, 0), weights @ known.astype(float))


def day_mean(table: Floats) -> Floats:
    """The mean of what is known along the last axis, which is kept."""
    width = table.shape[-1]
    if width == 1:
        return table
    means: Floats = table @ np.ones(width) / width
    if (gapped := np.isnan(means)).any():
        known = ~np.isnan(rows := table[gapped])
        means[gapped] = ratio(np.where(known, rows, 0).sum(axis=1), known.sum(axis=1))
    return means[..., None]


def interval_mean(fine: Floats) -> Floats:
    """Each interval's mean of what is known, from shape (..., J)."""
    return day_mean(fine)[..., 0]


def smooth(table: Floats, hours: float) -> Floats:
    """A Gaussian mean along each day, with a standard deviation of `hours`, over what is known."""
    kernel = _kernel(table.shape[1], hours)
    means = table @ kernel
    if (gapped := np.isnan(means[:, 0])).any():
        known = ~np.isnan(rows := table[gapped])
        means[gapped] = ratio(np.where(known, rows, 0) @ kernel, known @ kernel)
    return means


def ramp(table: Floats) -> Floats:
    """The change per hour, from an hour before to an hour after, as far as the day reaches."""
    slots = table.shape[1]
    reach, slot = max(slots // 24, 1), np.arange(slots)
    early, late = np.maximum(slot - reach, 0), np.minimum(slot + reach, slots - 1)
    change = table.take(late, axis=1) - table.take(early, axis=1)
    per_hour: Floats = change / (np.maximum(late - early, 1) * 24 / slots)
    return per_hour


@cache
def _kernel(slots: int, hours: float) -> Floats:
    hour = np.arange(slots) * 24 / slots
    weights: Floats = np.exp(-0.5 * ((hour[:, None] - hour) / hours) ** 2)
    weights /= weights.sum(axis=0)
    return weights
