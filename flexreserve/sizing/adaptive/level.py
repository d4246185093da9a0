"""The lasting level of a resource's errors, and the days on which it moved, as with a new vendor."""

import numpy as np

from flexreserve.arrays import Floats
from flexreserve.sizing.compiled import compiled
from flexreserve.sizing.windows import trailing_quantile

LASTING_DAYS = 4  # anything shorter is an outlier
LEAST_STEP = 3.0  # standard deviations of a day's mean error
LEAST_SCORE = 8.0  # standard errors; days are not independent, so chance often reaches 3 or 4
_COMPARED_DAYS = 28
_LEVEL_DAYS = 84
_MOST_RETURNED = 0.1  # the share of days after a move that may lie nearer the old level
_ROUNDING_MW = 1e-6


def levels(daily: Floats) -> tuple[Floats, int | None]:
    """Each day's level, from the days' mean errors, and the day of the last move (None if there was none).

    A level is the median of its last 84 days. A day with no error (NaN) keeps the level before it.
    """
    known = np.isfinite(daily).nonzero()[0]
    by_day = np.zeros(len(daily))
    if not len(known):
        return by_day, None
    starts = _moves(daily[known])
    for start, stop in zip([0, *starts], [*starts, len(known)], strict=True):
        by_day[known[start] if start else 0 :] = _median(daily[known[start:stop][-_LEVEL_DAYS:]])
    return by_day, int(known[starts[-1]]) if starts else None


def _moves(values: Floats) -> list[int]:
    """The days on which a new level starts. The clearest is found first, and then any on either side."""
    if len(values) < 4 * LASTING_DAYS:
        return []
    start, weight = _clearest_step(_lasting(values))
    before, after = values[:start][-_COMPARED_DAYS:], values[start:][:_COMPARED_DAYS]
    old, new = _median(before), _median(after)
    deviations = np.abs(np.concatenate([before - old, after - new]))
    sd = 1.25 * (deviations.sum() / len(deviations))
    if not abs(new - old) > (sd + _ROUNDING_MW) * max(LEAST_STEP, LEAST_SCORE / weight):
        return []
    # A heat wave is no new level: once the errors are back at the old one, the move is withdrawn.
    if np.mean(np.abs(after - old) < np.abs(after - new)) > _MOST_RETURNED:
        return []
    return [*_moves(values[:start]), start, *(start + later for later in _moves(values[start:]))]


def _lasting(values: Floats) -> Floats:
    """A centred running median, which removes whatever lasts for less than `LASTING_DAYS`."""
    pad, width = np.full(LASTING_DAYS - 1, _median(values)), 2 * LASTING_DAYS - 1
    return trailing_quantile(np.concatenate([pad, values, pad]), width, 0.5, width)[width - 1 :]


@compiled
def _clearest_step(values: Floats) -> tuple[int, float]:
    """The day where the means before and after differ most significantly, and that difference's weight.

    The difference has a standard error of one day's standard deviation over the weight.
    """
    sums = np.zeros(len(values) + 1)
    for day in range(len(values)):
        sums[day + 1] = sums[day] + values[day]
    best_day, best_weight, best_score = LASTING_DAYS, 1.0, -1.0
    for day in range(LASTING_DAYS, len(values) - LASTING_DAYS + 1):
        before, after = min(day, _COMPARED_DAYS), min(len(values) - day, _COMPARED_DAYS)
        step = (sums[day + after] - sums[day]) / after - (sums[day] - sums[day - before]) / before
        weight = np.sqrt(before * after / (before + after))
        if abs(step) * weight > best_score:
            best_day, best_weight, best_score = day, weight, abs(step) * weight
    return best_day, best_weight


def _median(values: Floats) -> float:
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2
