"""The type that carries the method: a batch of error distributions, one row an interval.

The grid is one of probabilities. Each row holds the quantiles at `LEVELS` and is linear between them,
so a point mass is exact and an outlier stretches only the tail that it is in.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from flexreserve.arrays import Bools, Floats, Ints
from flexreserve.sizing.compiled import compiled


def _levels() -> Floats:
    # Dense in the tails, where reserves and risk are read, and round, so that usual targets are on it.
    decade = [1, 1.1, 1.25, 1.35, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.5, 4, 4.5, 5, 5.5, 6, 6.5, 7, 7.5, 8, 9]
    lower = np.concatenate(
        [
            [0, 1e-6, 3e-6],
            1e-5 * np.array([1, 1.5, 2, 3, 4, 5, 7]),
            1e-4 * np.array([1, 1.25, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9]),
            1e-3 * np.array(decade),
            1e-2 * np.array(decade),
            [0.1, 0.11, 0.125, 0.135, 0.15, 0.165, 0.18, 0.2],
            np.arange(0.225, 0.49, 0.025),
        ]
    ).round(9)
    return np.concatenate([lower, [0.5], 1 - lower[::-1]])


LEVELS = _levels()
MEDIAN = len(LEVELS) // 2
# An unbounded distribution ends at these levels in place of 0 and 1.
OPEN_LEVELS = LEVELS.clip(1e-7, 1 - 1e-7)
NORMAL_SCORES: Floats = ndtri(OPEN_LEVELS)
WIDTHS = np.diff(LEVELS)
_MEAN_WEIGHTS = (np.append(WIDTHS, 0) + np.append(0, WIDTHS)) / 2


@dataclass(frozen=True)
class Distributions:
    """Quantile functions in MW: `values_mw` has shape (intervals, len(LEVELS)) and rises along each row."""

    values_mw: Floats

    def __len__(self) -> int:
        return len(self.values_mw)

    def __getitem__(self, rows: slice | Ints | Bools) -> "Distributions":
        return Distributions(self.values_mw[rows])

    def __neg__(self) -> "Distributions":
        return Distributions(-self.values_mw[:, ::-1])


def concatenate(batches: Sequence[Distributions]) -> Distributions:
    """The batches' rows, in order."""
    return Distributions(np.concatenate([batch.values_mw for batch in batches]))


def normal(mean_mw: Floats, sd_mw: Floats) -> Distributions:
    """Normal distributions of an error, one for each interval.

    Args:
        mean_mw: The mean in MW, shape (intervals,).
        sd_mw: The standard deviation in MW, shape (intervals,). Zero gives a point mass.
    """
    return Distributions(mean_mw[:, None] + sd_mw[:, None] * NORMAL_SCORES)


def from_samples(samples_mw: Floats, *, linear: bool = False) -> Distributions:
    """Empirical distributions of rows of samples, shape (intervals, samples); NaN is no sample.

    The i-th of n sorted samples stands at level (i - 0.5) / n (Hazen), which gives the extremes their
    full weight in the risk. `linear` puts it at (i - 1) / (n - 1), as spreadsheets do.
    """
    return from_sorted(np.sort(samples_mw, axis=1), linear=linear)


def from_sorted(ordered: Floats, *, linear: bool = False) -> Distributions:
    """As `from_samples`, for rows that already rise, with any NaN last."""
    if np.isnan(ordered[:, 0]).any():
        raise ValueError("a distribution needs at least one sample")
    return Distributions(_sample_quantiles(np.ascontiguousarray(ordered, dtype=float), LEVELS, linear))


@compiled
def _sample_quantiles(ordered: Floats, levels: Floats, linear: bool) -> Floats:
    quantiles = np.empty((len(ordered), len(levels)))
    for row in range(len(ordered)):
        samples, last = ordered[row], ordered.shape[1] - 1
        while np.isnan(samples[last]):
            last -= 1
        for at in range(len(levels)):
            rank = levels[at] * last if linear else min(max(levels[at] * (last + 1) - 0.5, 0.0), last)
            below = int(rank)
            gap = samples[min(below + 1, last)] - samples[below]
            quantiles[row, at] = samples[below] + gap * (rank - below)
    return quantiles


def quantile(errors: Distributions, level: float) -> Floats:
    """The error in MW that is not exceeded with probability `level`. One value per interval."""
    below = min(int(LEVELS.searchsorted(level, side="right")) - 1, len(WIDTHS) - 1)
    low, high = errors.values_mw[:, below], errors.values_mw[:, below + 1]
    between: Floats = low + (high - low) * ((level - LEVELS[below]) / WIDTHS[below])
    return between


def mean(errors: Distributions) -> Floats:
    """The expected error in MW. One value per interval."""
    mean_mw: Floats = np.vecdot(errors.values_mw, _MEAN_WEIGHTS)  # row by row, so the same in any batch
    return mean_mw


def standard_deviation(errors: Distributions) -> Floats:
    """The standard deviation in MW. One value per interval."""
    centred = errors.values_mw - mean(errors)[:, None]
    low, high = centred[:, :-1], centred[:, 1:]
    sd_mw: Floats = np.sqrt((low * low + low * high + high * high) @ WIDTHS / 3)
    return sd_mw


def stretch(errors: Distributions, up: Floats, down: Floats) -> Distributions:
    """Scale each row's two halves about its median, by one factor each per interval."""
    median = errors.values_mw[:, MEDIAN, None]
    offsets = errors.values_mw - median
    offsets[:, :MEDIAN] *= down[:, None]
    offsets[:, MEDIAN:] *= up[:, None]
    return Distributions(median + offsets)
