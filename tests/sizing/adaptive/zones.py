"""Synthetic zones whose errors a test dictates, and a walk through them."""

from datetime import date

import numpy as np

from flexreserve.chain.in_memory import walk_forward
from flexreserve.sizing.series import Resource, ZoneSeries, make_clock
from flexreserve.sizing.settings import Rule, Settings
from flexreserve.sizing.steps import day_densities, day_net, fit_week, refit_day

FIRST = date(2023, 1, 2).toordinal()  # a Monday
Z95, Z90 = 1.6448536, 1.2815516
LEAST_DAYS = 9  # before the first day that a walk sizes


class Maker:
    """Makes one zone. `day` counts from 0 and `hour` is local; each has one value per interval."""

    def __init__(self, days, minutes=60, seed=0, timezone="UTC"):
        self.clock = make_clock(*map(date.fromordinal, (FIRST, FIRST + days - 1)), timezone, minutes)
        self.day, self.hour = self.clock.day - FIRST, self.clock.minute / 60
        self.rng = np.random.default_rng(seed)
        weather = np.sin(np.arange(len(self.day)) * minutes / 1100)
        self.forecast_mw = {
            "load": 5000 + 800 * np.sin((self.hour - 8) * np.pi / 12) + self.noise(30),
            "wind": 1500 + 700 * weather + self.noise(30),
            "solar": (2000 * np.sin((self.hour - 6) * np.pi / 12)).clip(0).round(6),
        }

    def noise(self, sd_mw=100.0, fine=None):
        return sd_mw * self.rng.normal(size=(len(self.day), fine) if fine else len(self.day))

    def zone(self, band_sd_mw=None, capacity_mw=np.nan, **errors_mw):
        """A zone of the resources named, with the P10 and P90 of a normal error if `band_sd_mw` is given."""
        resources = {}
        for name, error_mw in errors_mw.items():
            forecast_mw, error_mw = self.forecast_mw[name], error_mw.reshape(len(self.day), -1)
            levels, bands_mw = np.empty(0), np.empty((len(self.day), 0))
            if band_sd_mw is not None:
                half_mw = Z90 * band_sd_mw
                levels, bands_mw = [0.1, 0.9], np.column_stack([forecast_mw - half_mw, forecast_mw + half_mw])
            actual_mw, limit_mw = forecast_mw + error_mw.mean(axis=1), np.full(len(self.day), capacity_mw)
            resources[name] = Resource(forecast_mw, actual_mw, error_mw, np.array(levels), bands_mw, limit_mw)
        return ZoneSeries("Z", self.clock, resources)


def settings(**values):
    rule = {name: values.pop(name) for name in Rule.model_fields if name in values}
    return Settings(method="adaptive", rule=Rule(**rule), **values)


def walk(series, first, last=None, **values):
    """Reserves from day `first` to `last` or the end, with each interval's `day` and mean `error_mw`."""
    last = series.clock.day[-1] - FIRST if last is None else last
    sizeable = set(range(FIRST + min(first, LEAST_DAYS), FIRST + last + 1))
    sized = walk_forward(series, range(FIRST + first, FIRST + last + 1), sizeable, settings(**values))
    rows = series.clock.rows(FIRST + first, FIRST + last)
    return sized.assign(
        day=series.clock.day[rows] - FIRST, error_mw=series.net_errors_mw()[rows].mean(axis=1)
    )


def one_day(series, day, **values):
    """A day's densities by resource and for net load, before calibration."""
    chosen = settings(**values)
    fit = fit_week(series, refit_day(FIRST + day), chosen)
    densities = day_densities(series, FIRST + day, fit, chosen)
    return densities, day_net(series, FIRST + day, fit, densities, chosen)


def coverage(sized):
    return sized["error_mw"].between(-sized["down_mw"], sized["up_mw"]).mean()


def width_mw(sized):
    return (sized["up_mw"] + sized["down_mw"]).mean()
