"""Measures of a whole day's errors, such as the energy short. The last axis is the day's intervals."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import pdist

from flexreserve.arrays import Floats

BRIDGED_HOURS = 4


def shortfall_mwh(errors_mw: Floats, step_minutes: int) -> Floats:
    """The energy short in the worst four consecutive hours. A surplus in them does not offset it."""
    windows = sliding_window_view(errors_mw.clip(0), BRIDGED_HOURS * 60 // step_minutes, axis=-1)
    energy_mwh: Floats = windows.sum(axis=-1).max(axis=-1) * step_minutes / 60
    return energy_mwh


def largest_ramp_mw(errors_mw: Floats) -> Floats:
    """The largest change of the error from one interval to the next, up or down."""
    ramp_mw: Floats = np.abs(np.diff(errors_mw)).max(axis=-1)
    return ramp_mw


def energy_score(scenarios_mw: Floats, actual_mw: Floats) -> float:
    """E|X - y| - E|X - X'| / 2, for scenarios (count, values). Lower is better."""
    return float(np.linalg.norm(scenarios_mw - actual_mw, axis=1).mean() - pdist(scenarios_mw).mean() / 2)


def variogram_score(scenarios_mw: Floats, actual_mw: Floats) -> float:
    """The mean over pairs of values of (E|Xi - Xj|^0.5 - |yi - yj|^0.5)^2. Lower is better."""
    first, second = np.triu_indices(len(actual_mw), 1)
    expected = np.sqrt(np.abs(scenarios_mw[:, first] - scenarios_mw[:, second])).mean(axis=0)
    return float(np.mean((expected - np.sqrt(np.abs(actual_mw[first] - actual_mw[second]))) ** 2))
