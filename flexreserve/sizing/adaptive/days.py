"""A series laid out as a table of days by times of day, and averages over each day's past."""

from functools import cache
from typing import Literal

import numpy as np

from flexreserve.arrays import Floats, Ints, ratio
from flexreserve.sizing.compiled import compiled
from flexreserve.sizing.series import Clock
from flexreserve.sizing.windows import windows

Alike = Literal["any day", "day type", "weekday"]
WEEK, MONTH = 5, 20  # half-lives in days
RANGE_DAYS = 63
_GROUP_OF_WEEKDAY = {"any day": np.zeros(7, np.int64), "day type": np.arange(7) // 5, "weekday": np.arange(7)}


class Days:
    """Lays a clock's intervals out as tables of shape (days, slots). A slot is a time of day, such as 09:15.

    Results are for the *wanted* days: those from the ordinal `first` on. Each may use the errors of days at
    least `lag` before it, in a fit just as in operation.

    A *view* is the run of days that a wanted day can see. In a fit there is one view, the whole clock. In
    operation each wanted day has its own: the `window` days that end with it. A table whose values differ
    from view to view has shape (views, days, slots).

    To save time, a long fit keeps only every `stride`-th slot.
    """

    def __init__(self, clock: Clock, first: int, lag: int, stride: int = 1, window: int = 0) -> None:
        self.lag = lag
        self.origin = first - window + 1 if window else int(clock.day[0])
        self.count = int(clock.day[-1]) - self.origin + 1  # of days in a table
        self.window = window or self.count
        self.wanted = slice(first - self.origin, None)
        self.per_view = self.window - self.wanted.start  # how many wanted days share a view
        self._stride, self._all_slots = stride, -(-1440 // clock.step_minutes)
        self.hour = np.arange(0, self._all_slots, stride) * clock.step_minutes / 60
        self.slots = len(self.hour)
        self.day, slot = clock.day - self.origin, clock.minute // clock.step_minutes
        self._row_of_cell = np.full((self.count, self._all_slots), len(clock))
        self._row_of_cell[self.day, slot] = np.arange(len(clock))  # if an hour repeats, the second counts
        kept_slots = np.arange(self._all_slots) % stride == 0
        # The clock's intervals that results are for, and where each lies in a flat table of the wanted days.
        self.rows = np.flatnonzero((clock.day >= first) & kept_slots[slot])
        self.cells = (self.day[self.rows] - self.wanted.start) * self.slots + slot[self.rows] // stride
        weekdays = (self.origin - 1 + np.arange(self.count)) % 7
        self._groups = {alike: group[weekdays] for alike, group in _GROUP_OF_WEEKDAY.items()}
        self.weekday = weekdays[self.wanted, None]

    def whole(self, values: Floats, stride: int = 1) -> Floats:
        """Values by interval as a table with every slot, or every `stride`-th. Gaps are NaN."""
        rows = self._row_of_cell[:, ::stride]
        table = values.take(rows, axis=0, mode="clip")
        table[rows == len(values)] = np.nan
        return table

    def thinned(self, whole: Floats) -> Floats:
        """A `whole` table, reduced to the slots that are kept."""
        return np.ascontiguousarray(whole[:, :: self._stride])

    def table(self, values: Floats) -> Floats:
        """Values by interval as a table of the slots that are kept."""
        return self.whole(values, self._stride)

    def views(self, table: Floats) -> Floats:
        """A table of all days, cut into views: shape (views, days, slots)."""
        return windows(table, self.window)

    def on_wanted(self, views: Floats) -> Floats:
        """The wanted days of each view, as one table."""
        return views[:, self.wanted].reshape(len(self.weekday), -1)

    def before(self, table: Floats, days: int) -> Floats:
        """For each wanted day, the table's row of so many days earlier."""
        views, start = self._as_views(table), self.wanted.start - days
        if start < 0:
            views, start = (
                np.concatenate([np.full((len(views), -start, views.shape[2]), np.nan), views], axis=1),
                0,
            )
        return views[:, start : start + self.per_view].reshape(len(self.weekday), -1)

    def recent(self, table: Floats, half_life_days: float, alike: Alike = "any day") -> Floats:
        """For each wanted day, each slot's mean over the `alike` days it knows. Later days weigh more."""
        views, weights = self._as_views(table), _growing(self.window, half_life_days)
        if self.per_view == 1:
            return _means_for_last_day(views, weights, self._groups[alike], self.lag)
        return self.on_wanted(_means_so_far(views, weights, self._groups[alike], self.lag))

    def running(self, views: Floats, half_life_days: float, lag: int) -> Floats:
        """As `recent`, but for every day of every view, and over the days at least `lag` before it."""
        return _means_so_far(views, _growing(self.window, half_life_days), self._groups["any day"], lag)

    def seen(self, views: Floats) -> Floats:
        """For each wanted day, how many of the days that it knows have any value; shape (wanted, 1)."""
        counts = np.cumsum(~np.isnan(views).all(axis=2), axis=1, dtype=float)
        return np.fmax(self.before(counts[..., None], self.lag), 0)

    def span(self, table: Floats) -> tuple[Floats, Floats]:
        """The low and high end of the last `RANGE_DAYS`, the day itself included; shape (wanted, 1).

        The second most extreme day sets each end, so that one wrong value does not.
        """
        reach, first = min(RANGE_DAYS, self.window), self.wanted.start
        low = _second_lowest(np.fmin.reduce(table, axis=1), reach, first)
        high = -_second_lowest(-np.fmax.reduce(table, axis=1), reach, first)
        return low[:, None], high[:, None]

    def _as_views(self, table: Floats) -> Floats:
        return table if table.ndim == 3 else table[None] if self.window == self.count else self.views(table)


@cache
def _growing(days: int, half_life_days: float) -> Floats:
    """A weight for each day, which doubles with every half-life."""
    weights: Floats = np.exp2((np.arange(days) - days) / half_life_days)
    return weights


@compiled
def _means_so_far(views: Floats, weights: Floats, groups: Ints, lag: int) -> Floats:
    """For each day, the weighted mean of the days of its group at least `lag` before it. NaN is skipped."""
    means = np.empty(views.shape)
    means[:, :lag] = np.nan
    for view in range(len(views)):
        sums, totals = np.zeros((7, views.shape[2])), np.zeros((7, views.shape[2]))
        for day in range(len(weights) - lag):
            weight, group, later_group = weights[day], groups[view + day], groups[view + day + lag]
            for slot in range(views.shape[2]):
                value = views[view, day, slot]
                sums[group, slot] += 0.0 if np.isnan(value) else weight * value
                totals[group, slot] += 0.0 if np.isnan(value) else weight
            for slot in range(views.shape[2]):
                means[view, day + lag, slot] = sums[later_group, slot] / totals[later_group, slot]
    return means


@compiled
def _means_for_last_day(views: Floats, weights: Floats, groups: Ints, lag: int) -> Floats:
    """As `_means_so_far`, but only for the last day of each view: shape (views, slots)."""
    sums, totals = np.zeros((len(views), views.shape[2])), np.zeros((len(views), views.shape[2]))
    for view in range(len(views)):
        for day in range(len(weights) - lag):
            if groups[view + day] == groups[view + len(weights) - 1]:
                weight, values = weights[day], views[view, day]
                for slot in range(len(values)):
                    sums[view, slot] += 0.0 if np.isnan(values[slot]) else weight * values[slot]
                    totals[view, slot] += 0.0 if np.isnan(values[slot]) else weight
    means: Floats = sums / totals
    return means


@compiled
def _second_lowest(daily: Floats, reach: int, first: int) -> Floats:
    """For each day from `first` on, the second lowest of the last `reach` days, or else the only value."""
    found = np.empty(len(daily) - first)
    for day in range(first, len(daily)):
        lowest = second = np.inf
        for value in daily[max(day + 1 - reach, 0) : day + 1]:
            if value < second:
                lowest, second = min(lowest, value), max(lowest, value)
        found[day - first] = second if second < np.inf else lowest if lowest < np.inf else np.nan
    return found


def day_mean(table: Floats) -> Floats:
    """The mean along the last axis, skipping NaN. Shape (days, slots) gives (days, 1)."""
    width = table.shape[-1]
    if width == 1:
        return table
    # Rows that lie apart in memory would be summed in another order.
    return _row_means(np.ascontiguousarray(table).reshape(-1, width)).reshape(*table.shape[:-1], 1)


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
    """The mean of each interval's J fine values, skipping NaN. Shape (..., J) gives (...)."""
    return day_mean(fine)[..., 0]


def smooth(table: Floats, hours: float) -> Floats:
    """Each day smoothed with a Gaussian kernel whose standard deviation is `hours`. NaN is skipped."""
    # One matrix product for each day: a single large one would round differently for each set of days.
    kernel, days = _kernel(table.shape[1], hours), np.ascontiguousarray(table)[:, None]
    means = days @ kernel
    gapped = np.isnan(means[:, 0, 0]).nonzero()[0]
    if len(gapped):
        days = days[gapped]
        known = ~np.isnan(days)
        means[gapped] = ratio(np.where(known, days, 0) @ kernel, known @ kernel)
    return means[:, 0]


def day_before(table: Floats) -> Floats:
    """Each day gets the row of the day before it; the first gets NaN."""
    return np.concatenate([np.full((1, table.shape[1]), np.nan), table[:-1]])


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
