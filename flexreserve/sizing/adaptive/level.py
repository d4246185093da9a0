"""The level that errors lie about, and the days on which it moved for good, as with a new vendor."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flexreserve.arrays import Floats

LASTING_DAYS = 4  # anything shorter is an outlier
LEAST_STEP = 3.0  # standard deviations of a day's mean error
LEAST_SCORE = 8.0  # standard errors; days are not independent, so chance often reaches 3 or 4
_COMPARED_DAYS = 28
_LEVEL_DAYS = 84
_MOST_RETURNED = 0.1
_ROUNDING_MW = 1e-6


def levels(daily: Floats) -> tuple[Floats, int | None]:
    """Each day's level, from the days' mean errors, and the day on which the latest began, if it moved.

    A level is the median of its days. A day with no error (NaN) keeps the level before it.
    """
    known = np.flatnonzero(np.isfinite(daily))
    by_day = np.zeros(len(daily))
    if not len(known):
        return by_day, None
    starts = _moves(daily[known])
    for start, stop in zip([0, *starts], [*starts, len(known)], strict=True):
        by_day[known[start] if start else 0 :] = _median(daily[known[start:stop][-_LEVEL_DAYS:]])
    return by_day, int(known[starts[-1]]) if starts else None


def _moves(values: Floats) -> list[int]:
    """Where a new level starts: the clearest place first, then those either side of it."""
    count = len(values)
    if count < 4 * LASTING_DAYS:
        return []
    # A running median, with nothing but the overall median past each end, leaves only what lasts.
    pad = np.full(LASTING_DAYS - 1, _median(values))
    lasting = np.sort(sliding_window_view(np.concatenate([pad, values, pad]), 2 * LASTING_DAYS - 1))
    sums = np.append(0, np.cumsum(lasting[:, LASTING_DAYS - 1]))
    at = np.arange(LASTING_DAYS, count - LASTING_DAYS + 1)
    before, after = np.minimum(at, _COMPARED_DAYS), np.minimum(count - at, _COMPARED_DAYS)
    steps = (sums[at + after] - sums[at]) / after - (sums[at] - sums[at - before]) / before
    weights = np.sqrt(before * after / (before + after))
    best = int(np.argmax(np.abs(steps) * weights))
    start = int(at[best])
    sides = values[start - before[best] : start], values[start : start + after[best]]
    medians = [_median(side) for side in sides]
    sd = 1.25 * np.abs(np.concatenate(sides) - np.repeat(medians, [len(side) for side in sides])).mean()
    clear = abs(medians[1] - medians[0]) > (sd + _ROUNDING_MW) * max(LEAST_STEP, LEAST_SCORE / weights[best])
    # A heat wave ends: the first day back at the old level withdraws a young move.
    returned = np.mean(np.abs(sides[1] - medians[0]) < np.abs(sides[1] - medians[1]))
    if not clear or returned > _MOST_RETURNED:
        return []
    return [*_moves(values[:start]), start, *(start + later for later in _moves(values[start:]))]


def _median(values: Floats) -> float:
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2
