"""A series laid out as days by times of day, and averages over the days that each day may look back on."""

from functools import cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flexreserve.arrays import Floats, Ints
from flexreserve.sizing.series import Clock

Alike = Literal["any day", "day type", "weekday"]
RANGE_DAYS = 63
_GROUP_OF_WEEKDAY = {"any day": np.zeros(7), "day type": np.arange(7) // 5, "weekday": np.arange(7)}


class Days:
    """Tables of shape (days, slots) on a clock. Results cover the `wanted` days, from ordinal `first` on.

    A day looks back on the days at least `lag` before it, in a fit just as in operation.
    """

    def __init__(self, clock: Clock, first: int, lag: int) -> None:
        self.lag = lag
        self.count = int(clock.day[-1] - clock.day[0]) + 1
        self.slots = -(-1440 // clock.step_minutes)
        self.wanted = slice(first - int(clock.day[0]), None)
        self.rows = clock.rows(first, int(clock.day[-1]))
        self._cell = (clock.day - clock.day[0]) * self.slots + clock.minute // clock.step_minutes
        self.cells = self._cell[self.rows] - self.wanted.start * self.slots
        self._index = np.arange(self.count)
        self._weekday = (clock.weekday[0] + self._index) % 7
        self.weekday = self._weekday[self.wanted, None]
        self.hour = np.arange(self.slots) * 24 / self.slots
        self._groups: dict[Alike, list[tuple[Ints, Ints, Ints]]] = {}

    def table(self, values: Floats) -> Floats:
        """One value an interval as a table. Of the hour that repeats in autumn, the second stands."""
        cells = np.full(self.count * self.slots, np.nan)
        cells[self._cell] = values
        return cells.reshape(self.count, self.slots)

    def before(self, table: Floats, days: int) -> Floats:
        """The table's values so many days earlier."""
        at = self._index[self.wanted] - days
        return np.where(at[:, None] >= 0, table[np.maximum(at, 0)], np.nan)

    def recent(self, table: Floats, half_life_days: float, alike: Alike = "any day") -> Floats:
        """Each slot's mean over earlier days, the later weighing more. Gaps are passed over."""
        known = table == table
        both = np.stack([np.where(known, table, 0), known], axis=1)
        both *= np.exp2((self._index - self.count) / half_life_days)[:, None, None]
        means = np.full((len(self.weekday), table.shape[1]), np.nan)
        for members, targets, latest in self._grouped(alike):
            own = both[members[: latest[-1] + 1]]
            sums = own.sum(axis=0)[None] if len(latest) == 1 else own.cumsum(axis=0)[latest]
            means[targets] = ratio(sums[:, 0], sums[:, 1])
        return means

    def span(self, table: Floats) -> tuple[Floats, Floats]:
        """The low and high end of the last `RANGE_DAYS`, the day itself included; shape (wanted, 1).

        The second most extreme day sets each end, so that one wrong value does not.
        """
        ends = []
        for signed in (table, -table):
            lows = np.concatenate([np.full(RANGE_DAYS - 1, np.nan), np.fmin.reduce(signed, axis=1)])
            ordered = np.sort(sliding_window_view(lows, RANGE_DAYS)[self.wanted], axis=1)
            ends.append(np.fmax(ordered[:, :1], ordered[:, 1:2]))
        return ends[0], -ends[1]

    def _grouped(self, alike: Alike) -> list[tuple[Ints, Ints, Ints]]:
        """For each group: its days, its wanted days, and the last member that each of those may see."""
        if alike not in self._groups:
            group = _GROUP_OF_WEEKDAY[alike][self._weekday]
            self._groups[alike] = []
            for value in set(group[self.wanted].tolist()):
                members = np.flatnonzero(group == value)
                targets = members[members >= max(self.wanted.start, members[0] + self.lag)]
                if len(targets):
                    latest = np.searchsorted(members, targets - self.lag, side="right") - 1
                    self._groups[alike].append((members, targets - self.wanted.start, latest))
        return self._groups[alike]


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom; NaN where the bottom is not positive."""
    quotient: Floats = top / np.where(bottom > 0, bottom, np.nan)
    return quotient


def day_mean(table: Floats) -> Floats:
    """Each day's mean of what is known, shape (days, 1)."""
    known = table == table
    return ratio(np.where(known, table, 0).sum(axis=1, keepdims=True), known.sum(axis=1, keepdims=True))


def smooth(table: Floats, hours: float) -> Floats:
    """A Gaussian mean along each day, with a standard deviation of `hours`, over what is known."""
    kernel = _kernel(table.shape[1], hours)
    known = table == table
    return ratio(np.where(known, table, 0) @ kernel, known @ kernel)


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
