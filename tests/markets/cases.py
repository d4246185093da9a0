"""Errors whose distribution and dependence are known."""

from datetime import date

import numpy as np
from scipy.signal import lfilter

from flexreserve.chain.day_errors import DayErrors
from flexreserve.sizing.distributions import normal
from flexreserve.sizing.outages import Exposure
from flexreserve.sizing.series import make_clock
from tests import grids


def normal_day(sd_mw, mean_mw=0.0, lost=None, block_hours=None, **columns):
    """Zone Z on 1 July 2024, with an hour for each standard deviation."""
    count, day = len(sd_mw), date(2024, 7, 1)
    reserves = {"flag": "", "up_mw": 0.0, "down_mw": 0.0} | columns
    reserves = {name: np.broadcast_to(values, count) for name, values in reserves.items()}
    errors = normal(np.full(count, mean_mw), np.array(sd_mw, float))
    return DayErrors(
        "Z", make_clock(day, day, "UTC", 60)[:count], Exposure(errors, lost), reserves, block_hours
    )


def autoregression(shape, persistence, between, seed=0):
    """Standard normals, (..., zones, intervals), with these correlations in time and between zones."""
    rng = np.random.default_rng(seed)
    shared = rng.standard_normal((*shape[:-2], 1, shape[-1]))
    shocks = between**0.5 * shared + (1 - between) ** 0.5 * rng.standard_normal(shape)
    shocks[..., 1:] *= (1 - persistence**2) ** 0.5
    return lfilter([1], [1, -persistence], shocks)


def linked_grid(zones=("North", "=South"), days=50, first="2024-09-10"):
    """Load errors of 100 MW that correlate at 0.8 from hour to hour, and at 0.6 between zones."""
    forecasts, _ = grids.make_grid(first, days, zones, resources=("load",))
    errors_mw = 100 * autoregression((len(zones), len(forecasts) // len(zones)), 0.8, 0.6)
    return forecasts, forecasts.assign(mw=forecasts["mw"] + errors_mw.ravel())
