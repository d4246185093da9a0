"""How the weather drives load, wind and solar, and the size of their errors."""

import numpy as np
import pandas as pd
from scipy.special import expit

from flexreserve.arrays import Floats
from flexreserve.synthetic.truth import Truth
from flexreserve.synthetic.weather import Weather

_LATITUDE = np.radians(42.5)
_LOAD_CEILING = 4.0  # times the typical load: far enough never to shape the errors


def _hours(times: pd.DatetimeIndex) -> Floats:
    return np.asarray(times.hour + times.minute / 60, dtype=np.float64)


def _summer(times: pd.DatetimeIndex) -> Floats:
    """1 at the June solstice, -1 at the December one."""
    return np.asarray(np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 172) / 365.25))


def _unsettled(weather: Weather) -> Floats:
    """A factor on every spread. Only a probabilistic forecast reveals it."""
    return np.exp(0.3 * weather.draw("unsettled", 36, shared=0.8))


def load(size_mw: float, middles: pd.DatetimeIndex, weather: Weather) -> Truth:
    """Two daily peaks, quiet weekends, heating and cooling. Errors grow with load and lean upward."""
    hour = _hours(middles)
    warmth = _summer(middles - pd.Timedelta(days=28)) + 0.3 * weather.draw("warmth", 96, shared=0.95)
    daily = -0.13 * np.cos(2 * np.pi * (hour - 3.5) / 24) - 0.05 * np.cos(4 * np.pi * (hour - 2.5) / 24)
    cooling = 0.3 * np.maximum(warmth - 0.3, 0) * (1 + 3 * daily)
    heating = 0.12 * np.maximum(-warmth, 0)
    level = 0.93 + daily + cooling + heating - 0.05 * (middles.day_of_week.to_numpy() >= 5)
    spread = 0.022 * level**1.5 * _unsettled(weather)
    return Truth(np.full(len(hour), _LOAD_CEILING * size_mw), level / _LOAD_CEILING, spread, 0.2, 1.25)


def wind(size_mw: float, middles: pd.DatetimeIndex, weather: Weather) -> Truth:
    """Fronts lasting a day or so. Errors are widest on the steep part of the power curve."""
    strength = -0.7 - 0.35 * _summer(middles) + 1.15 * weather.draw("wind", 30, shared=0.75)
    return Truth(np.full(len(middles), size_mw), expit(strength), 0.3 * _unsettled(weather), -0.15, 1.2)


def solar(size_mw: float, middles: pd.DatetimeIndex, weather: Weather) -> Truth:
    """The sun's height, dimmed by cloud. Exactly zero at night."""
    # The sun ignores daylight saving: hold the clock at its offset of mid-January.
    offset = pd.Timestamp(year=middles[0].year, month=1, day=15, tz=middles.tz).utcoffset()
    sun_time = middles.tz_convert(None) + pd.Timedelta(offset or 0)
    tilt = np.radians(23.44) * _summer(sun_time)
    turn = np.cos(2 * np.pi * (_hours(sun_time) - 12) / 24)
    height = np.sin(_LATITUDE) * np.sin(tilt) + np.cos(_LATITUDE) * np.cos(tilt) * turn
    clearness = expit(0.6 + 1.1 * weather.draw("cloud", 20, shared=0.7))
    return Truth(size_mw * np.maximum(height, 0), clearness, 0.42 * _unsettled(weather), -0.25, 1.25)


MODELS = {"load": load, "wind": wind, "solar": solar}
