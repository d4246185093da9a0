"""The distribution of the standardised residuals: empirical in the body, with generalised Pareto tails."""

import numpy as np

from flexreserve.arrays import Floats, Ints
from flexreserve.sizing.distributions import LEVELS, MEDIAN, OPEN_LEVELS

TAIL = 0.025
TAIL_INDEX = 0.1  # of the generalised Pareto tail; 0 would be exponential
# Errors in operation are a little larger than those in cross-validation. To allow for that, the
# distribution is widened by up to 6%, and its extreme tails by 10%.
MARGIN = 0.06  # in full for errors that last all day, and not at all for independent ones
TAIL_MARGIN = 1.1  # on the part beyond `TAIL`
_PRIOR_EXCESS = 0.33  # a Laplace tail's mean excess, per distance from the median to where the tail starts
_PRIOR_HOURS = 1500  # with this much history, the data and `_PRIOR_EXCESS` count equally
_LOW = np.flatnonzero(LEVELS < TAIL)
_PARETO = TAIL_MARGIN * (1 - TAIL_INDEX) / TAIL_INDEX * ((TAIL / OPEN_LEVELS[_LOW]) ** TAIL_INDEX - 1)


def shape(scores: Floats, weights: Floats, day: Ints) -> Floats:
    """Quantiles at `LEVELS` of `scores` (intervals, J), each interval weighing so many hours.

    A year holds few events beyond the 2.5% points, so only their mean size is taken from the data.
    """
    hours = weights.sum()
    margin = 1 + MARGIN * np.sqrt(_persistence(scores, day))
    known = np.isfinite(scores)
    values, weights = scores[known], np.broadcast_to(weights[:, None], scores.shape)[known]
    order = np.argsort(values)
    values, weights = values[order], weights[order] / weights.sum()
    quantiles = np.interp(LEVELS, np.cumsum(weights) - weights / 2, values)
    median = quantiles[MEDIAN]
    for sign, half in ((-1, quantiles), (1, quantiles[::-1])):
        start = half[len(_LOW)]
        seen = weights @ np.maximum(sign * (values - start), 0) / TAIL
        prior = _PRIOR_EXCESS * abs(start - median)
        half[_LOW] = start + sign * _PARETO * (hours * seen + _PRIOR_HOURS * prior) / (hours + _PRIOR_HOURS)
    widened: Floats = median + margin * (quantiles - median)
    return widened


def _persistence(scores: Floats, day: Ints) -> float:
    """The share of the variance that lies between days: 1 if a day's errors count as one."""
    known = np.isfinite(scores)
    centred = np.where(known, scores - scores[known].mean(), 0)
    sums, counts = (np.bincount(day - day.min(), table.sum(axis=1)) for table in (centred, known))
    return float((sums**2 / np.maximum(counts, 1)).sum() / max((centred**2).sum(), 1e-12))
