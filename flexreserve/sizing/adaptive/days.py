"""A series laid out as days by times of day, and averages over the days that each day may look back on."""

from functools import cache
from typing import Literal

import numpy as np

from flexreserve.arrays import Floats, ratio
from flexreserve.sizing.compiled import compiled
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
        if start < 0:
            views, start = (
                np.concatenate([np.full((len(views), -start, views.shape[2]), np.nan), views], axis=1),
                0,
            )
        return views[:, start : start + self.per_view].reshape(len(self.weekday), -1)

    def recent(self, table: Floats, half_life_days: float, alike: Alike = "any day") -> Floats:
        """Each slot's mean over the earlier days whose actuals are in, the later weighing more."""
        views, group = self._as_views(table), _GROUP_OF_WEEKDAY[alike][self._weekdays]
        if self.per_view == 1:
            like = self.views(group)[:, : -self.lag] == group[self.wanted, None]
            weights = like * _growing(self.window, half_life_days)[: -self.lag]
            return _means(views, weights)
        weights = _growing(self.window, half_life_days)
        means = _means_so_far(views, weights * (group == 0), self.lag)
        for label in range(1, int(group.max()) + 1):
            like = group == label
            means[:, like] = _means_so_far(views, weights * like, self.lag)[:, like]
        return self.own(means)

    def running(self, views: Floats, half_life_days: float, lag: int) -> Floats:
        """As `recent`, but for every day of every view, and over the days at least `lag` before it."""
        return _means_so_far(views, _growing(self.window, half_life_days), lag)

    def seen(self, views: Floats) -> Floats:
        """How many of the days that each wanted day looks back on have a value; shape (wanted, 1)."""
        counts = np.cumsum(~np.isnan(views).all(axis=2), axis=1, dtype=float)
        return np.fmax(self.before(counts[..., None], self.lag), 0)

    def span(self, table: Floats) -> tuple[Floats, Floats]:
        """The low and high end of the last `RANGE_DAYS`, the day itself included; shape (wanted, 1).

        The second most extreme day sets each end, so that one wrong value does not.
        """
        reach, ends = min(RANGE_DAYS, self.window), (np.fmin.reduce(own, axis=1) for own in (table, -table))
        low, high = (_second_lowest(daily, reach)[self.wanted, None] for daily in ends)
        return low, -high

    def _as_views(self, table: Floats) -> Floats:
        return table if table.ndim == 3 else table[None] if self.window == self.count else self.views(table)


def _windows(table: Floats, days: int) -> Floats:
    """Every run of so many days, without a copy."""
    shape = len(table) - days + 1, days, *table.shape[1:]
    table = np.ascontiguousarray(table)
    return np.ndarray(shape, table.dtype, table.data.toreadonly(), 0, (table.strides[0], *table.strides))


@cache
def _growing(days: int, half_life_days: float) -> Floats:
    weights: Floats = np.exp2((np.arange(days) - days) / half_life_days)
    return weights


@compiled
def _means_so_far(views: Floats, weights: Floats, lag: int) -> Floats:
    """For each day, the weighted mean of the days at least `lag` before it. Gaps are passed over."""
    means = np.full(views.shape, np.nan)
    for view in range(len(views)):
        sums, totals = np.zeros(views.shape[2]), np.zeros(views.shape[2])
        for day in range(len(weights) - lag):
            for slot in range(len(sums)):
                value = views[view, day, slot]
                sums[slot] += weights[day] * value if value == value else 0.0
                totals[slot] += weights[day] if value == value else 0.0
                means[view, day + lag, slot] = sums[slot] / totals[slot]
    return means


@compiled
def _second_lowest(daily: Floats, reach: int) -> Floats:
    """Over each day and those within reach before it; the lowest where there is no second."""
    found = np.empty(len(daily))
    for day in range(len(daily)):
        lowest = second = np.inf
        for value in daily[max(day + 1 - reach, 0) : day + 1]:
            if value < second:
                lowest, second = min(lowest, value), max(lowest, value)
        found[day] = second if second < np.inf else lowest if lowest < np.inf else np.nan
    return found


@compiled
def _means(views: Floats, weights: Floats) -> Floats:
    """Each view's mean day, by its own weights (views, days), which may stop short. Gaps are passed over."""
    sums = np.zeros((len(views), views.shape[2]))
    totals = sums.copy()
    for view, day in np.ndindex(weights.shape):
        weight, values = weights[view, day], views[view, day]
        for slot in range(len(values) if weight else 0):
            sums[view, slot] += weight * values[slot] if values[slot] == values[slot] else 0.0
            totals[view, slot] += weight if values[slot] == values[slot] else 0.0
    means: Floats = sums / totals
    return means


def day_mean(table: Floats) -> Floats:
    """The mean of what is known along the last axis, which is kept."""
    *shape, width = table.shape
    if width == 1:
        return table
    # Rows that lie apart in memory would be summed in another order.
    return _row_means(np.ascontiguousarray(table).reshape(-1, width)).reshape(*shape, 1)


@compiled
def _row_means(rows: Floats) -> Floats:
    means = np.empty(len(rows))
    for row in range(len(rows)):
        total = count = 0.0
        for column in range(rows.shape[1]):
            value = rows[row, column]
            total += value if value == value else 0.0
            count += value == value
        means[row] = total / count
    return means


def interval_mean(fine: Floats) -> Floats:
    """Each interval's mean of what is known, from shape (..., J)."""
    return day_mean(fine)[..., 0]


def smooth(table: Floats, hours: float) -> Floats:
    """A Gaussian mean along each day, with a standard deviation of `hours`, over what is known."""
    # A product for each day, so that no digit depends on which days go together.
    kernel, days = _kernel(table.shape[1], hours), np.ascontiguousarray(table)[:, None]
    means = days @ kernel
    if (gapped := np.isnan(means[:, 0, 0])).any():
        known = ~np.isnan(days[gapped])
        means[gapped] = ratio(np.where(known, days[gapped], 0) @ kernel, known @ kernel)
    return means[:, 0]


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
