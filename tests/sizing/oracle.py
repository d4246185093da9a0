"""k-NN and convolution one interval at a time, in plain NumPy. It shares no code with the product."""

import numpy as np
from scipy.signal import fftconvolve

SIGNS = {"load": 1, "wind": -1, "solar": -1}


def neighbours(values, errors_mw, query, k, period=None):
    """The errors of the k nearest past values, and of any that tie with the k-th."""
    distance = np.abs(values - query)
    if period:
        distance = np.minimum(distance, period - distance)
    return errors_mw[distance <= np.partition(distance, k - 1)[k - 1] + 1e-9]


def neighbours_in_sorted(values, errors_mw, query, k, period=None):
    """The same for rising `values` that do not wrap round: only 2k of them can be the k-th nearest."""
    at = values.searchsorted(query)
    radius = np.sort(np.abs(values[max(at - k, 0) : at + k] - query))[k - 1] + 1e-9
    return errors_mw[values.searchsorted(query - radius) : values.searchsorted(query + radius, "right")]


def convolve_samples(samples_mw, step_mw):
    """Grid points and their probabilities, for the sum of one draw from each sample."""
    mass, first = None, 0
    for sample in samples_mw:
        cells = np.rint(sample / step_mw).astype(int)
        lowest = cells.min()
        part_mass = np.bincount(cells - lowest) / len(cells)
        mass = part_mass if mass is None else fftconvolve(mass, part_mass)
        first += lowest
    return (first + np.arange(len(mass))) * step_mw, mass


def size(grid_mw, mass, step_mw, coverage):
    """Upward and downward reserve, then short and long risk."""
    tail = (1 - coverage) / 2
    low, high = np.interp([tail, 1 - tail], np.cumsum(mass), grid_mw + step_mw / 2)
    up, down = max(high, 0), max(-low, 0)
    return up, down, mass @ np.maximum(grid_mw - up, 0), mass @ np.maximum(-grid_mw - down, 0)


def size_intervals(resources, k, step_mw, coverage=0.9, find=neighbours):
    """A row of `size` per query. `resources` maps a name to (values, errors_mw, queries, period)."""
    sized = []
    for row in range(len(resources["load"][2])):
        samples_mw = [
            SIGNS[name] * find(values, errors_mw, queries[row], k, period)
            for name, (values, errors_mw, queries, period) in resources.items()
        ]
        sized.append(size(*convolve_samples(samples_mw, step_mw), step_mw, coverage))
    return np.array(sized)
