"""The distribution of a sum of independent errors, for a whole batch of intervals."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import fft

from flexreserve.arrays import Floats
from flexreserve.sizing.distributions import LEVELS, MEDIAN, OPEN_LEVELS, Distributions, mean, quantile
from flexreserve.sizing.settings import NET_LOAD_SIGN

CELLS_PER_SD = 32
REACH_SD = 24
_LATTICE_SIZES = np.array([size << shift for shift in range(14) for size in (128, 160, 192)])
_CELLS_AT_ONCE = 40_000  # keeps the lattice in the processor's cache


def net_load(errors: Mapping[str, Distributions], cells_per_sd: float = CELLS_PER_SD) -> Distributions:
    """Net-load errors from the resources' own (actual - forecast), taken as independent."""
    signed = [part if NET_LOAD_SIGN[name] > 0 else -part for name, part in errors.items()]
    return convolve(signed, cells_per_sd)


def convolve(parts: Sequence[Distributions], cells_per_sd: float = CELLS_PER_SD) -> Distributions:
    """Row by row, the distribution of the sum of independent parts.

    Each row gets its own lattice in MW, wide enough for the whole sum, with at least `cells_per_sd`
    cells to a robust standard deviation. What lies further than `REACH_SD` of them from a part's median
    is carried past the lattice and added back, so an outlier keeps its weight and coarsens nothing.
    """
    if len(parts) == 1:
        return parts[0]
    sd_mw = np.sqrt(sum(_robust_sd(part) ** 2 for part in parts))
    ends = np.array([part.values_mw[:, [0, MEDIAN, -1]] for part in parts])
    lowest, median, highest = np.moveaxis(ends, 2, 0)  # each (parts, intervals)
    low, high = np.maximum(lowest, median - REACH_SD * sd_mw), np.minimum(highest, median + REACH_SD * sd_mw)
    far = ((low > lowest) | (high < highest)).any(axis=0)
    span_mw, margin = (high - low).sum(axis=0), 2 * len(parts)
    spread = (np.count_nonzero(highest > lowest, axis=0) > 1) & (sd_mw > 1e-9)
    sizes = np.zeros(len(sd_mw), dtype=np.int64)
    needed = span_mw[spread] / sd_mw[spread] * cells_per_sd + margin
    sizes[spread] = _LATTICE_SIZES[np.searchsorted(_LATTICE_SIZES, needed)]

    total = np.empty((len(sd_mw), len(LEVELS)))
    # Adding a point mass is a shift, which the plain sum of quantiles does exactly.
    total[~spread] = sum(part.values_mw[~spread] for part in parts)
    for size in np.unique(sizes[spread]).tolist():
        alike = np.flatnonzero(sizes == size)
        for rows in np.array_split(alike, min(len(alike), 1 + len(alike) * size // _CELLS_AT_ONCE)):
            values = near = np.array([part.values_mw[rows] for part in parts])
            if far[rows].any():
                near = values.clip(low[:, rows, None], high[:, rows, None])
            summed = _on_lattice(near, span_mw[rows] / (size - margin), size)
            if near is not values:
                summed += (values - near).sum(axis=0)
            total[rows] = summed
    return Distributions(total)


def _robust_sd(errors: Distributions) -> Floats:
    # The second measure serves a distribution that is nearly all one point.
    body = (quantile(errors, 0.95) - quantile(errors, 0.05)) / 3.29
    return np.maximum(body, (quantile(errors, 0.995) - quantile(errors, 0.005)) / 20)


def _on_lattice(parts: Floats, step_mw: Floats, size: int) -> Floats:
    """Quantiles (intervals, levels) of the sum of `parts` (parts, intervals, levels).

    Rows are interpolated one by one, so that none depends on which others are in the batch.
    """
    edges = np.arange(size + 1.0)
    # Each part's first cell is centred on its minimum.
    knots = (parts - parts[:, :, :1]) / step_mw[:, None] + 0.5
    cdfs = np.ones((len(parts) * len(step_mw), size + 1))
    for cdf, own, stop in zip(
        cdfs, knots.reshape(len(cdfs), -1), (knots[:, :, -1].ravel() + 1).astype(int).tolist(), strict=True
    ):
        cdf[:stop] = np.interp(edges[:stop], own, LEVELS)
    masses = np.diff(cdfs).reshape(len(parts), -1, size)
    # Placing the lattice by the parts' means undoes the rounding to whole cells.
    origin_mw = (mean(Distributions(parts)) - step_mw * (masses @ edges[:-1])).sum(axis=0) - step_mw / 2
    spectrum, *others = fft.rfft(masses)
    for other in others:
        spectrum *= other
    cdfs = np.zeros((len(step_mw), size + 1))
    np.cumsum(np.maximum(fft.irfft(spectrum, size), 0), axis=1, out=cdfs[:, 1:])
    summed = np.array([np.interp(OPEN_LEVELS, cdf, edges) for cdf in cdfs])
    summed *= step_mw[:, None]
    summed += origin_mw[:, None]
    return summed.clip(parts[:, :, :1].sum(axis=0), parts[:, :, -1:].sum(axis=0), out=summed)
