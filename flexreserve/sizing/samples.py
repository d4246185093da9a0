"""Which past errors make up an interval's sample.

B0 takes them all. B1 and B2 take one bin of the explanatory variable, of equal width or of equal count. B3
takes the k nearest. Each of these is a window of the history, once that is sorted by the variable.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flexreserve.arrays import Floats, Ints
from flexreserve.sizing.distributions import LEVELS, Distributions, from_sorted, normal
from flexreserve.sizing.selection import equal_count_bins
from flexreserve.sizing.settings import Binning
from flexreserve.sizing.windows import windows

_SAMPLES_AT_ONCE = 100_000  # keeps a block in the processor's cache


@dataclass(frozen=True)
class Samples:
    """For each query, the rows `start` to `stop` of a history sorted by its variable."""

    values: Floats  # (H,)
    errors_mw: Floats  # (H, J)
    start: Ints  # (queries,)
    stop: Ints


def select_samples(
    values: Floats,
    errors_mw: Floats,
    queries: Floats,
    *,
    k: int,
    binning: Binning = "B3",
    bins: int = 10,
    period: int | None = None,
) -> Samples:
    """Sample windows for `queries` from a history of `values` (H,) and `errors_mw` (H, J).

    Every tie at the k-th distance is kept. `period` makes a calendar variable wrap round, and its own
    values are then the bins. A bin with under k / 2 intervals takes in its neighbours on both sides.
    """
    order = np.argsort(values)
    values, errors_mw = values[order], errors_mw[order]
    size, positions = len(values), values
    if binning in ("B1", "B2"):
        k = max(k // 2, 1)
        if period is None:
            fixed = np.linspace(values[0], values[-1], bins + 1)[1:-1]
            edges = fixed if binning == "B1" else equal_count_bins(values, bins)
            positions, queries = (
                np.searchsorted(edges, x, side="right").astype(float) for x in (values, queries)
            )
    if binning == "B0" or k >= size:
        start = np.zeros(len(queries), dtype=np.int64)
        return Samples(values, errors_mw, start, start + size)
    if period is not None:
        positions = np.concatenate([values - period, values, values + period])
        values, errors_mw = np.concatenate([values] * 3), np.concatenate([errors_mw] * 3)
    first = np.searchsorted(positions[:-k] + positions[k:], 2 * queries)
    radius = np.maximum(queries - positions[first], positions[first + k - 1] - queries)
    radius += 1e-12 * (np.abs(queries) + radius)  # a tie may differ in its last bit
    start = np.searchsorted(positions, queries - radius)
    stop = np.searchsorted(positions, queries + radius, side="right")
    return Samples(values, errors_mw, start, np.minimum(stop, start + size))


def empirical(samples: Samples, *, linear: bool = False) -> Distributions:
    """The distribution of each query's sample, as it is."""
    fine = samples.errors_mw.shape[1]
    base = len(samples.values) + 1
    distinct, window_of_query = np.unique(
        (samples.stop - samples.start) * base + samples.start, return_inverse=True
    )
    lengths, starts = distinct // base * fine, distinct % base * fine
    flat = np.concatenate([samples.errors_mw.ravel(), np.full(lengths[-1], np.nan)])
    # Where windows overlap a lot, rank the history once: small integers sort several times faster.
    keys, by_rank = _ranks(flat) if lengths.sum() > 8 * len(flat) else (flat, None)
    values = np.empty((len(distinct), len(LEVELS)))
    done = 0
    while done < len(distinct):
        # Windows of about one length are padded to the longest and sorted together.
        alike = int(np.searchsorted(lengths, 1.5 * lengths[done], side="right"))
        rows = slice(done, min(alike, done + 1 + _SAMPLES_AT_ONCE // lengths[done]))
        shortest, longest = lengths[rows.start], lengths[rows.stop - 1]
        block = windows(keys, longest)[starts[rows]]
        block[:, shortest:][np.arange(shortest, longest) >= lengths[rows, None]] = keys[-1]
        block.sort(axis=1)
        values[rows] = from_sorted(block if by_rank is None else by_rank.take(block), linear=linear).values_mw
        done = rows.stop
    return Distributions(values[window_of_query])


def _ranks(values: Floats) -> tuple[NDArray[Any], Floats]:
    """Each value's place in the sorted values, and those. NaN comes last."""
    # NumPy sorts much more slowly if there is a NaN.
    order = np.argsort(np.where(np.isnan(values), np.inf, values))
    ranks = np.empty(len(values), dtype=np.int32)
    ranks[order] = np.arange(len(values))
    return ranks, values[order]


def fitted_normal(samples: Samples) -> Distributions:
    """The normal distribution with the mean and variance of each query's sample."""
    distinct, window_of_query = np.unique(
        np.stack([samples.start, samples.stop], axis=1), axis=0, return_inverse=True
    )
    moments = []
    for start, stop in distinct:
        sample = samples.errors_mw[start:stop].ravel()
        sample = sample[np.isfinite(sample)]
        moments.append((sample.mean(), sample.std(ddof=1) if len(sample) > 1 else 0.0))
    mean_mw, sd_mw = np.array(moments)[window_of_query].T
    return normal(mean_mw, sd_mw)
