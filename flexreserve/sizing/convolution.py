"""The distribution of a sum of independent errors, for a whole batch of intervals."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import fft

from flexreserve.arrays import Floats
from flexreserve.sizing.distributions import LEVELS, MEDIAN, OPEN_LEVELS, Distributions, mean, quantile
from flexreserve.sizing.settings import NET_LOAD_SIGN

CELLS_PER_SD = 32
REACH_SD = 24
_LATTICE_SIZES = np.array([size << shift for shift in range(14) for size in (128, 192)])
_ROWS_AT_ONCE = 128  # keeps the lattice in the processor's cache


def net_load(errors: Mapping[str, Distributions]) -> Distributions:
    """Net-load errors from the resources' own (actual - forecast), taken as independent."""
    return convolve([part if NET_LOAD_SIGN[name] > 0 else -part for name, part in errors.items()])


def convolve(parts: Sequence[Distributions], cells_per_sd: float = CELLS_PER_SD) -> Distributions:
    """Row by row, the distribution of the sum of independent parts.

    Each row gets its own lattice in MW, wide enough for the whole sum, with at least `cells_per_sd`
    cells to a robust standard deviation. What lies further than `REACH_SD` of them from a part's median
    is carried past the lattice and added back, so an outlier keeps its weight and coarsens nothing.
    """
    if len(parts) == 1:
        return parts[0]
    total = np.sum([part.values_mw for part in parts], axis=0)
    sd_mw = np.sqrt(sum(_robust_sd(part) ** 2 for part in parts))
    uncertain = sum(part.values_mw[:, -1] > part.values_mw[:, 0] for part in parts)
    # Adding a point mass is a shift, which the plain sum of quantiles has done exactly.
    rows = np.flatnonzero((np.asarray(uncertain) > 1) & (sd_mw > 1e-9))
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        chunk = rows[start : start + _ROWS_AT_ONCE]
        near = [_within(part.values_mw[chunk], REACH_SD * sd_mw[chunk]) for part in parts]
        span_mw = np.sum([values[:, -1] - values[:, 0] for values in near], axis=0)
        needed = span_mw / sd_mw[chunk] * cells_per_sd + 2 * len(parts)
        sizes = _LATTICE_SIZES[np.searchsorted(_LATTICE_SIZES, needed)]
        for size in np.unique(sizes):
            same = sizes == size
            group = [values[same] for values in near]
            step_mw = span_mw[same] / (size - 2 * len(parts))
            total[chunk[same]] += _on_lattice(group, step_mw, int(size)) - sum(group)
    return Distributions(np.maximum.accumulate(total, axis=1))


def _robust_sd(errors: Distributions) -> Floats:
    # The second measure serves a distribution that is nearly all one point.
    body = (quantile(errors, 0.95) - quantile(errors, 0.05)) / 3.29
    return np.maximum(body, (quantile(errors, 0.995) - quantile(errors, 0.005)) / 20)


def _within(values_mw: Floats, reach_mw: Floats) -> Floats:
    median = values_mw[:, MEDIAN]
    return values_mw.clip((median - reach_mw)[:, None], (median + reach_mw)[:, None])


def _on_lattice(parts: list[Floats], step_mw: Floats, size: int) -> Floats:
    count = len(step_mw)
    row = np.arange(count)[:, None]
    spectrum = np.ones((count, size // 2 + 1), dtype=np.complex128)
    origin_mw = -step_mw / 2
    for values in parts:
        mass = _cell_masses((values - values[:, :1]) / step_mw[:, None])
        # Placing the lattice by the part's mean undoes the rounding to whole cells.
        origin_mw += mean(Distributions(values)) - step_mw * (mass @ np.arange(mass.shape[1]))
        spectrum *= fft.rfft(mass, size)
    cdf = np.zeros((count, size + 1))
    np.cumsum(np.maximum(fft.irfft(spectrum, size), 0), axis=1, out=cdf[:, 1:])
    # Rows are laid end to end, so that one interpolation inverts them all.
    cdf += 2 * row
    edges = np.interp(OPEN_LEVELS + 2 * row, cdf.ravel(), np.arange(cdf.size, dtype=float)) - row * (size + 1)
    summed: Floats = origin_mw[:, None] + step_mw[:, None] * edges
    return summed.clip(sum(values[:, :1] for values in parts), sum(values[:, -1:] for values in parts))


def _cell_masses(positions: Floats) -> Floats:
    """Probability in each unit cell, for quantiles given in cells from the centre of the first."""
    count, width = len(positions), int(positions[:, -1].max()) + 2
    row = np.arange(count)[:, None]
    knots = positions + (0.5 + row * width)
    cdf = np.interp(np.arange(count * width + 1, dtype=float), knots.ravel(), (LEVELS + row).ravel())
    return np.diff(cdf).reshape(count, width)
