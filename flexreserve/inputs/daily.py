"""Statistics per local day, and over the days before. None reads past the end of the day that it is for."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flexreserve.arrays import Floats, Ints, ratio
from flexreserve.sizing.series import Clock

CONTEXT_DAYS = 28  # a reading's checks read its own day, and at most the 27 before


def day_starts(clock: Clock) -> Ints:
    """The first row of each day."""
    return np.searchsorted(clock.day, np.arange(clock.day[0], clock.day[-1] + 1))


def per_interval(daily: Floats, clock: Clock) -> Floats:
    """Each day's value, repeated for its intervals."""
    repeated: Floats = daily[clock.day - clock.day[0]]
    return repeated


def daily_sum(values: Floats, clock: Clock) -> Floats:
    """Sums that skip NaN."""
    return np.add.reduceat(np.where(np.isnan(values), 0, values), day_starts(clock))


def daily_mean(values: Floats, clock: Clock) -> Floats:
    """Means that skip NaN; NaN for a day without values."""
    return ratio(daily_sum(values, clock), daily_sum(np.isfinite(values).astype(float), clock))


def daily_max(values: Floats, clock: Clock) -> Floats:
    """Maxima that skip NaN; NaN for a day without values."""
    return np.fmax.reduceat(values, day_starts(clock))


def daily_median(values: Floats, clock: Clock) -> Floats:
    """Medians that skip NaN, of an even count the upper; NaN for a day without values."""
    starts, day = day_starts(clock), clock.day - clock.day[0]
    table = np.full((len(starts), np.diff(starts, append=len(day)).max()), np.inf)
    table[day, np.arange(len(day)) - starts[day]] = np.where(np.isnan(values), np.inf, values)
    table.sort()
    medians = table[np.arange(len(starts)), np.count_nonzero(table < np.inf, axis=1) // 2]
    return np.where(medians < np.inf, medians, np.nan)


def trailing_quantile(daily: Floats, days: int, level: float, at_least: int) -> Floats:
    """A quantile over each day and the `days` - 1 before it; NaN with under `at_least` values."""
    padded = np.concatenate([np.full((days - 1, *daily.shape[1:]), np.nan), daily])
    ordered = np.sort(sliding_window_view(np.where(np.isfinite(padded), padded, np.inf), days, axis=0))
    counts = np.count_nonzero(ordered < np.inf, axis=-1, keepdims=True)
    rank = level * (counts - 1).clip(0)
    low, high = (np.take_along_axis(ordered, at.astype(int), -1) for at in (np.floor(rank), np.ceil(rank)))
    low[counts < at_least] = np.nan
    quantiles: Floats = (low + (high - low) * (rank % 1))[..., 0]
    return quantiles


def trailing_sum(daily: Floats, days: int) -> Floats:
    """The sum over each day and the `days` - 1 before it, to the same bit wherever the series starts."""
    if not daily.any():
        return np.zeros(len(daily))
    sums: Floats = sliding_window_view(np.append(np.zeros(days - 1), daily), days).copy().sum(axis=1)
    return sums


def earlier(daily: Floats, days: int) -> Floats:
    """Each day gets the value of `days` days before."""
    return np.append(np.full(days, np.nan), daily)[: len(daily)]
