"""Experiment 4: how uncertain each day's net load is, as entropy."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.special import ndtri

from flexreserve.arrays import Floats
from flexreserve.errors import InputError
from flexreserve.evaluation.experiments.sources import mixed_errors, offered_sources, whole_days
from flexreserve.sizing.distributions import Distributions, quantile, standard_deviation
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import Settings

RESOLUTION = 0.01  # of a zone's mean standard deviation
_LOWER = np.array([0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4])
_LEVELS = np.concatenate([_LOWER, [0.5], 1 - _LOWER[::-1]])
_WEIGHTS = np.diff([0, *_LEVELS[1:-1], 1])


def entropy(errors: Distributions, resolution_mw: float) -> Floats:
    """Differential entropy in nats, with errors in MW. One value per interval.

    For x = q(z) with z standard normal, h(x) = h(z) + E[log q'(z)]. The slope is read between fixed
    probabilities, so no step in MW enters and a normal is exact. A point mass, whose entropy is minus
    infinity, counts as a normal with a standard deviation of `resolution_mw`.
    """
    quantiles_mw = np.stack([quantile(errors, level) for level in _LEVELS], axis=1)
    slopes = np.diff(quantiles_mw) / np.diff(ndtri(_LEVELS))
    nats: Floats = (np.log(2 * np.pi) + 1) / 2 + np.log(np.maximum(slopes, resolution_mw)) @ _WEIGHTS
    return nats


def daily_entropy(series: ZoneSeries, settings: Settings) -> pd.DataFrame:
    """For each `day` with all its forecasts, the `entropy` summed over its intervals.

    `entropy_24h` scales that to 24 hours, so that a 25-hour day does not lead for its length.
    Resources use their quantiles if they have any, else the errors of the whole series.
    """
    rows = whole_days(series)
    if not rows.any():
        raise InputError(f"{series.zone} has no day with a forecast for every interval; choose other days.")
    errors = mixed_errors(series, rows, "PPP", settings)
    nats = entropy(errors, max(RESOLUTION * float(standard_deviation(errors).mean()), 1e-6))
    days = pd.Series(nats).groupby(series.clock.day[rows])
    dates = [date.fromordinal(day) for day in days.size().index]
    about = {"zone": series.zone, "day": dates, "sources": offered_sources(series), "intervals": days.size()}
    sums = {"entropy": days.sum(), "entropy_24h": days.mean() * 1440 / series.clock.step_minutes}
    return pd.DataFrame(about | sums).reset_index(drop=True)


def extreme_days(daily: pd.DataFrame) -> pd.DataFrame:
    """Each zone's most and least uncertain day; of equals, the first."""
    ranked = daily.groupby("zone", sort=False)["entropy_24h"]
    most, least = (daily.loc[rows].set_index("zone") for rows in (ranked.idxmax(), ranked.idxmin()))
    columns = {"sources": most["sources"], "most_uncertain": most["day"], "highest": most["entropy_24h"]}
    columns |= {"least_uncertain": least["day"], "lowest": least["entropy_24h"]}
    return pd.DataFrame(columns).reset_index()
