"""Statistics per local day, and over the days before. None reads past the end of the day that it is for."""

import numpy as np

from flexreserve.arrays import Floats, Ints, ratio
from flexreserve.sizing.series import Clock
from flexreserve.sizing.windows import trailing_quantile as trailing_quantile
from flexreserve.sizing.windows import windows

CONTEXT_DAYS = 28  # a reading's checks read its own day, and at most the 27 before


def day_starts(clock: Clock) -> Ints:
    """The first row of each day."""
    return clock.day_starts


def per_interval(daily: Floats, clock: Clock) -> Floats:
    """Each day's value, repeated for its intervals."""
    repeated: Floats = daily.take(clock.day - clock.day[0], axis=0)
    return repeated


def daily_sum(values: Floats, clock: Clock) -> Floats:
    """Sums that skip NaN."""
    return np.add.reduceat(np.where(np.isnan(values), 0, values), day_starts(clock))


def daily_mean(values: Floats, clock: Clock) -> Floats:
    """Means that skip NaN; NaN for a day without values."""
    counts = np.add.reduceat(np.isfinite(values), day_starts(clock), dtype=float)
    return ratio(daily_sum(values, clock), counts)


def daily_max(values: Floats, clock: Clock) -> Floats:
    """Maxima that skip NaN; NaN for a day without values."""
    return np.fmax.reduceat(values, day_starts(clock))


def daily_median(values: Floats, clock: Clock) -> Floats:
    """Medians that skip NaN; NaN for a day without values. Of two middle values, the upper is taken."""
    starts, day = day_starts(clock), clock.day - clock.day[0]
    table = np.full((len(starts), np.diff(starts, append=len(day)).max()), np.inf)
    table[day, np.arange(len(day)) - starts[day]] = np.where(np.isnan(values), np.inf, values)
    table.sort()
    medians = table[np.arange(len(starts)), np.count_nonzero(table < np.inf, axis=1) // 2]
    return np.where(medians < np.inf, medians, np.nan)


def trailing_sum(daily: Floats, days: int) -> Floats:
    """The sum over each day and the `days` - 1 before it. No digit depends on where the series starts."""
    if not daily.any():
        return np.zeros(len(daily))
    sums: Floats = windows(np.concatenate([np.zeros(days - 1), daily]), days).copy().sum(axis=1)
    return sums


def earlier(daily: Floats, days: int) -> Floats:
    """Each day gets the value of `days` days before."""
    return np.concatenate([np.full(days, np.nan), daily])[: len(daily)]
