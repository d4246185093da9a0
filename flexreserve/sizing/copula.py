"""Random scenarios in which intervals and zones move together as they did in the past.

Each draw takes the ranks of one past day's errors (the Schaake shuffle), plus a little noise so that no two
draws are alike. Whole days keep what a Gaussian copula loses: that some days are calm and others rough.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import rankdata

from flexreserve.arrays import Bools, Floats
from flexreserve.sizing.distributions import LEVELS, WIDTHS, Distributions

LEAST_DAYS = 7  # fewer give an interval no usable ranks
FULL_DAYS = 60  # a shorter history is made up to this with modelled days
ASSUMED_PERSISTENCE = 0.9  # from one hour to the next, where there is no history
_BLUR = 0.15  # the noise's share of the variance
_BLUR_MEMORY = 5  # the noise persists so many times longer than errors do, or it would add ramps
_POINT_MW = 1e-6


def levels_of(errors: Distributions, errors_mw: Floats) -> Floats:
    """The probability transform of each interval's error. NaN where it is unknown, or all is a point mass.

    Beyond its ends a distribution goes on below 0 and above 1, so that outliers keep their order.
    """
    values, rows = errors.values_mw, np.arange(len(errors))
    below = np.count_nonzero(values < errors_mw[:, None], axis=1)
    equal = np.count_nonzero(values == errors_mw[:, None], axis=1)
    cut = (below - 1).clip(0, len(WIDTHS) - 1)
    low_mw, high_mw = values[rows, cut], values[rows, cut + 1]
    between = LEVELS[cut] + WIDTHS[cut] * (errors_mw - low_mw) / np.maximum(high_mw - low_mw, _POINT_MW)
    on_atom = (LEVELS.take(below, mode="clip") + LEVELS.take(below + equal - 1, mode="clip")) / 2
    return np.where(values[:, -1] - values[:, 0] > _POINT_MW, np.where(equal > 0, on_atom, between), np.nan)


def errors_at(errors: Distributions, levels: Floats) -> Floats:
    """The errors in MW at `levels`, of shape (draws, intervals)."""
    pairs = zip(levels.T, errors.values_mw, strict=True)
    return np.column_stack([np.interp(drawn, LEVELS, values_mw) for drawn, values_mw in pairs])


def usable(past: Floats) -> Bools:
    """Which of the past levels, (days, zones, intervals), the dependence is learnt from."""
    known: Bools = np.isfinite(past)
    known &= known.sum(axis=0) >= LEAST_DAYS
    return known


def draw_levels(past: Floats, count: int, step_minutes: int, rng: np.random.Generator) -> Floats:
    """Uniform levels, (count, zones, intervals), with the dependence of `past`: (days, zones, intervals)."""
    known = usable(past)
    scores = _normal_scores(np.where(known, past, np.nan)[known.any(axis=(1, 2))])
    persistence, correlation = _persistence(scores, step_minutes), _between_zones(scores)
    modelled = np.full((max(FULL_DAYS - len(scores), 0), *scores.shape[1:]), np.nan)
    days = _normal_scores(_filled(np.concatenate([scores, modelled]), persistence, correlation, rng))

    mixed = _filled(
        np.full((count, *days.shape[1:]), np.nan), persistence ** (1 / _BLUR_MEMORY), correlation, rng
    )
    mixed *= np.sqrt(_BLUR)
    days *= np.sqrt(1 - _BLUR)
    mixed += days[np.resize(rng.permutation(len(days)), count)]
    # Every interval has the same scores in another order, and so the same mixture of normals.
    grid = np.linspace(-6, 6, 2401)
    chances = ndtr((grid[:, None] - days[:, 0, 0]) / np.sqrt(_BLUR)).mean(axis=1)
    levels: Floats = np.interp(mixed, grid, chances)
    return levels


def _normal_scores(values: Floats) -> Floats:
    """Ranks among the days, which takes out any lasting bias or want of calibration."""
    known = np.isfinite(values)
    ranks = rankdata(np.where(known, values, np.inf), method="ordinal", axis=0)
    return np.where(known, ndtri((ranks - 0.5) / np.maximum(known.sum(axis=0), 1)), np.nan)


def _persistence(scores: Floats, step_minutes: int) -> Floats:
    """Each zone's correlation from one interval to the next."""
    before, after = scores[..., :-1], scores[..., 1:]
    products = np.nansum(before * after, axis=(0, 2))
    squares = np.nansum(before**2 + after**2, axis=(0, 2)) / 2
    assumed = np.full(len(squares), ASSUMED_PERSISTENCE ** (step_minutes / 60))
    persistence: Floats = np.divide(products, squares, out=assumed, where=squares > 0).clip(0, 0.9999)
    return persistence


def _between_zones(scores: Floats) -> Floats:
    """The zones' correlation, each pair's from the intervals that both have."""
    by_zone = np.moveaxis(scores, 1, 0).reshape(scores.shape[1], -1)
    known, given = np.isfinite(by_zone).astype(float), np.nan_to_num(by_zone)
    squares = given**2 @ known.T
    pairs = given @ given.T / np.sqrt(np.maximum(squares * squares.T, 1e-12))
    np.fill_diagonal(pairs, 1)
    # Pairs from different days need not fit together, and SYSTEM is nearly a sum of the others.
    spreads, axes = np.linalg.eigh(pairs)
    valid = (axes * spreads.clip(1e-3)) @ axes.T
    correlation: Floats = valid / np.sqrt(np.outer(valid.diagonal(), valid.diagonal()))
    return correlation


def _filled(scores: Floats, persistence: Floats, correlation: Floats, rng: np.random.Generator) -> Floats:
    """Each NaN drawn from a Gaussian autoregression, given the interval before and the other zones."""
    root = np.linalg.cholesky(correlation)

    @cache
    def gain(pattern: bytes) -> Floats:
        known = np.frombuffer(pattern, dtype=bool)
        return np.linalg.solve(correlation[np.ix_(known, known)], correlation[known]).astype(float)

    for at in range(scores.shape[2]):
        now = scores[:, :, at]
        expected = persistence * scores[:, :, at - 1] if at else np.zeros_like(now)
        spread = np.sqrt(1 - persistence**2) if at else np.ones_like(persistence)
        known, seen = np.isfinite(now), (now - expected) / spread
        shocks = rng.standard_normal(now.shape) @ root.T
        for day in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
            shocks[day] += (seen[day] - shocks[day])[known[day]] @ gain(known[day].tobytes())
        now[~known] = (expected + spread * shocks)[~known]
    return scores
