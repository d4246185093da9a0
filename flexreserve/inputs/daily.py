"""Statistics per local day, and over the days before. None reads past the end of the day that it is for."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from flexreserve.arrays import Floats, Ints, ratio
from flexreserve.sizing.series import Clock


def day_starts(clock: Clock) -> Ints:
    """The first row of each day."""
    return np.flatnonzero(np.diff(clock.day, prepend=0))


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


def trailing_quantile(daily: Floats, days: int, level: float, at_least: int) -> Floats:
    """A quantile over each day and the `days` - 1 before it; NaN with under `at_least` values."""
    window = pd.DataFrame(daily).rolling(days, min_periods=at_least)
    return window.quantile(level).to_numpy().reshape(daily.shape)


def trailing_sum(daily: Floats, days: int) -> Floats:
    """The sum over each day and the `days` - 1 before it, to the same bit wherever the series starts."""
    sums: Floats = sliding_window_view(np.append(np.zeros(days - 1), daily), days).copy().sum(axis=1)
    return sums


def earlier(daily: Floats, days: int) -> Floats:
    """Each day gets the value of `days` days before."""
    return np.append(np.full(days, np.nan), daily)[: len(daily)]
