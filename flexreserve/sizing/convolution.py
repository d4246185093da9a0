"""The distribution of a sum of independent errors, for a whole batch of intervals."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import fft

from flexreserve.arrays import Floats
from flexreserve.sizing.compiled import compiled
from flexreserve.sizing.distributions import LEVELS, MEDIAN, OPEN_LEVELS, Distributions, mean, quantile
from flexreserve.sizing.settings import NET_LOAD_SIGN

CELLS_PER_SD = 32
REACH_SD = 24
_LATTICE_SIZES = np.array([size << shift for shift in range(14) for size in (128, 160, 192)])
_CELLS_AT_ONCE = 40_000  # keeps the lattice in the processor's cache


def net_load(
    errors: Mapping[str, Distributions],
    cells_per_sd: float = CELLS_PER_SD,
    signs: Mapping[str, float] = NET_LOAD_SIGN,
) -> Distributions:
    """Net-load errors from the resources' own (actual - forecast), taken as independent."""
    signed = [part if signs[name] > 0 else -part for name, part in errors.items()]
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
    """Quantiles (intervals, levels) of the sum of `parts` (parts, intervals, levels), row by row."""
    masses = _cell_masses(parts, step_mw, LEVELS, size)
    # Placing the lattice by the parts' means undoes the rounding to whole cells.
    rounding_mw = mean(Distributions(parts)) - step_mw * np.vecdot(masses, np.arange(size, dtype=float))
    spectrum, *others = fft.rfft(masses)
    for other in others:
        spectrum *= other
    summed = _quantile_cells(fft.irfft(spectrum, size), OPEN_LEVELS)
    summed *= step_mw[:, None]
    summed += (rounding_mw.sum(axis=0) - step_mw / 2)[:, None]
    return summed.clip(parts[:, :, :1].sum(axis=0), parts[:, :, -1:].sum(axis=0), out=summed)


@compiled
def _cell_masses(parts: Floats, step_mw: Floats, levels: Floats, size: int) -> Floats:
    """Each cell's probability, with a part's first cell centred on its minimum."""
    masses = np.zeros((len(parts), len(step_mw), size))
    for part, row in np.ndindex(parts.shape[:2]):
        knots = (parts[part, row] - parts[part, row, 0]) / step_mw[row] + 0.5
        cell, below = 0, 0.0
        for knot in range(1, len(levels)):
            while cell + 1 < knots[knot] and cell + 1 < size:
                share = (cell + 1 - knots[knot - 1]) / (knots[knot] - knots[knot - 1])
                level = levels[knot - 1] + share * (levels[knot] - levels[knot - 1])
                masses[part, row, cell] = level - below
                cell, below = cell + 1, level
        masses[part, row, cell] = 1 - below
    return masses


@compiled
def _quantile_cells(masses: Floats, levels: Floats) -> Floats:
    """How many cells along each row every level is reached. The transform leaves some masses below zero."""
    cells = np.full((len(masses), len(levels)), float(masses.shape[1]))
    for row in range(len(masses)):
        at, below = 0, 0.0
        for cell, mass in enumerate(masses[row]):
            while at < len(levels) and levels[at] < below + mass:
                cells[row, at] = cell + (levels[at] - below) / mass
                at += 1
            below += max(mass, 0.0)
    return cells
