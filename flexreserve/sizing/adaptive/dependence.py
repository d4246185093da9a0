"""Net load from resources whose errors move together."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from flexreserve.arrays import Floats, Ints
from flexreserve.sizing.convolution import net_load
from flexreserve.sizing.distributions import Distributions, mean, quantile

HALF_LIFE_DAYS = 90
CELLS_PER_SD = 16  # these distributions are smooth, and their long tails make a finer lattice slow
_PRIOR_HOURS = 100  # a correlation measured on this many hours counts half
_LEAST_VARIANCE = 0.02  # as a share of the independent sum's: errors never cancel for certain


def correlations(scores: Mapping[str, Floats], day: Ints, step_hours: float) -> dict[str, float]:
    """The correlation of each pair's standardised residuals (intervals, J), named like "load, solar"."""
    found = {}
    recency = step_hours * np.exp2((day - day[-1]) / HALF_LIFE_DAYS)
    for first, second in combinations(sorted(scores), 2):
        both = np.isfinite(scores[first] + scores[second])
        if both.any():
            weights = np.broadcast_to(recency[:, None] / both.shape[1], both.shape)[both]
            pair = np.array([scores[name][both].clip(-5, 5) for name in (first, second)])
            pair -= np.average(pair, axis=1, weights=weights)[:, None]
            moments = (pair * weights) @ pair.T
            if (norm := np.sqrt(moments[0, 0] * moments[1, 1])) > 1e-9:
                trust = weights.sum() / (weights.sum() + _PRIOR_HOURS)
                found[f"{first}, {second}"] = float(trust * moments[0, 1] / norm)
    return found


def spread_mw(errors: Distributions) -> Floats:
    """Half the width of the central 90%: a measure of spread that the far tails do not sway."""
    return (quantile(errors, 0.95) - quantile(errors, 0.05)) / 2


def dependent_sum(
    errors: Mapping[str, Distributions], correlation: Mapping[str, float], signs: Mapping[str, float]
) -> Distributions:
    """The convolution, scaled about its mean to the variance that the correlations give the sum."""
    independent = net_load(errors, CELLS_PER_SD, signs)
    if not correlation:
        return independent
    signed_mw = {name: signs[name] * spread_mw(part) for name, part in errors.items()}
    apart = np.sum([mw**2 for mw in signed_mw.values()], axis=0)
    shared = sum(
        2 * correlation.get(f"{first}, {second}", 0) * signed_mw[first] * signed_mw[second]
        for first, second in combinations(sorted(errors), 2)
    )
    factor = np.sqrt(np.maximum(1 + shared / np.where(apart > 0, apart, np.inf), _LEAST_VARIANCE))[:, None]
    offsets_mw = independent.values_mw - mean(independent)[:, None]
    return Distributions(independent.values_mw + (factor - 1) * offsets_mw)
