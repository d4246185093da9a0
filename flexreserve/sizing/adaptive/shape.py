"""The distribution of standardised residuals: as seen in the body, and smooth in the tails."""

import numpy as np

from flexreserve.arrays import Floats
from flexreserve.sizing.distributions import LEVELS, MEDIAN, OPEN_LEVELS

TAIL = 0.025
TAIL_INDEX = 0.1  # of the generalised Pareto tail; 0 would be exponential
MARGIN = 1.04  # held-out weeks lie between weeks that were seen, and tomorrow does not
_PRIOR_EXCESS = 0.33  # a Laplace tail's mean excess, per distance from the median to where the tail starts
_PRIOR_HOURS = 1500
_LOW = np.flatnonzero(LEVELS < TAIL)
_PARETO = (1 - TAIL_INDEX) / TAIL_INDEX * ((TAIL / OPEN_LEVELS[_LOW]) ** TAIL_INDEX - 1)


def shape(scores: Floats, weights: Floats) -> Floats:
    """Quantiles at `LEVELS` of `scores` (intervals, J), each interval weighing so many hours.

    A year holds few events beyond the 2.5% points, so only their mean size is taken from the data.
    """
    hours = weights.sum()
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
    widened: Floats = median + MARGIN * (quantiles - median)
    return widened
