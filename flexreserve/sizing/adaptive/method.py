"""The adaptive method's steps, and what it falls back on."""

import math
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from flexreserve.arrays import Bools
from flexreserve.sizing.adaptive.account import account
from flexreserve.sizing.adaptive.calibration import WINDOW_DAYS, calibrate
from flexreserve.sizing.adaptive.days import Days
from flexreserve.sizing.adaptive.dependence import correlations, dependent_sum, spread_mw
from flexreserve.sizing.adaptive.drivers import drivers
from flexreserve.sizing.adaptive.model import MINIMUM_DAYS, Model, apply_model, fit_model
from flexreserve.sizing.bands import usable
from flexreserve.sizing.density import NET, Densities, Density, Fit, Method, assemble, noted
from flexreserve.sizing.distributions import MEDIAN, Distributions
from flexreserve.sizing.history import Sampling, dark, from_history
from flexreserve.sizing.knn import NO_BAND, from_source
from flexreserve.sizing.series import Clock, Resource, ZoneSeries
from flexreserve.sizing.settings import Settings

FIT_DAYS = 730  # older days would have next to no weight
RECENT_DAYS = 91  # what one day's inputs look back on
NIGHT_DAYS = 42
SHORT_HISTORY = f"under {MINIMUM_DAYS} days to learn from: past errors at a like forecast level"
RAW_BAND = f"under {MINIMUM_DAYS} days to learn from: the quantiles as given"
INDEPENDENT = "no joint history: resources taken as independent"
NEW_LEVEL = "errors moved to a new level on"
MOVE_FLAGGED_DAYS = 14
_FALLBACK_HOURS = 400
_LEAST_INTERVALS, _WIDEST_MINUTES = 4000, 90  # of a thinned history


def fit(view: ZoneSeries, settings: Settings) -> Fit:
    """Each resource's models, from history and from its bands, and the correlations of their residuals."""
    view = last_days(view, FIT_DAYS)
    clock = view.clock
    stride = _stride(clock)
    days = Days(clock, int(clock.day[0]), settings.actuals_lag_days, stride)
    day, step_hours = clock.day[days.rows], stride * clock.step_minutes / 60
    fitted: Fit = {}
    scores = {}
    for name in view.resources:
        fitted[name] = {}
        for source in _sources(name, settings):
            past = drivers(name, view, days, banded=source == "probabilistic")
            model, residuals = fit_model(past, day, step_hours)
            if model is not None:
                fitted[name][source] = model
                scores[name] = residuals
    fitted[NET] = {"correlations": correlations(scores, day, step_hours)}
    return fitted


def densities(view: ZoneSeries, fitted: Fit, settings: Settings) -> Densities:
    """Each resource's error distributions for the view's last day."""
    recent = last_days(view, RECENT_DAYS)
    days = Days(recent.clock, int(recent.clock.day[-1]), settings.actuals_lag_days)
    return {
        name: _density(name, view, recent, days, fitted.get(name, {}), settings) for name in view.resources
    }


def combine(view: ZoneSeries, fitted: Fit, parts: Densities, settings: Settings) -> Density:
    """Net-load errors, with the dependence that the fit found."""
    correlation = fitted[NET]["correlations"]
    errors = dependent_sum({name: part.errors for name, part in parts.items()}, correlation)
    if correlation:
        return noted(errors, source="convolution, with measured dependence")
    uncertain = [name for name, part in parts.items() if spread_mw(part.errors).any()]
    unmeasured = len(uncertain) > 1 and not all(fitted.get(name) for name in uncertain)
    return noted(errors, source="convolution", flag=INDEPENDENT if unmeasured else "")


def _stride(clock: Clock) -> int:
    """Neighbouring intervals err alike, so a fit reads every n-th: an n that visits all parts of the hour."""
    most = min(len(clock) // _LEAST_INTERVALS, _WIDEST_MINUTES // clock.step_minutes)
    return max([1, *(n for n in range(2, most + 1) if math.gcd(n, 60 // clock.step_minutes) == 1)])


def _sources(name: str, settings: Settings) -> list[str]:
    """The later is preferred. Quantiles describe an interval's mean, so they say nothing of variability."""
    banded = settings.probabilistic(name) and settings.deviation != "variability"
    return ["history", "probabilistic"] if banded else ["history"]


def last_days(view: ZoneSeries, count: int) -> ZoneSeries:
    """At most the last `count` days, from the first with a forecast: empty days must not move a digit."""
    clock = view.clock
    given = np.any([np.isfinite(part.forecast_mw) for part in view.resources.values()], axis=0)
    return view[clock.rows(max(clock.day[given.argmax()], clock.day[-1] - count + 1), clock.day[-1])]


def _density(
    name: str, view: ZoneSeries, recent: ZoneSeries, days: Days, models: dict[str, Any], settings: Settings
) -> Density:
    """Each interval from the first of these that can serve it: bands, history, the paper's method."""
    today = recent.resources[name][recent.today]
    sources = _sources(name, settings)
    has_band = usable(today.quantiles_mw) & np.isfinite(today.forecast_mw) & (len(sources) > 1)
    left = np.ones(len(has_band), dtype=bool)
    pieces = []
    for source in reversed(sources):
        banded = source == "probabilistic"
        rows = left & (has_band == banded) & ~dark(name, today)
        if source in models and rows.any():
            model: Model = models[source]
            inputs = drivers(name, recent, days, banded=banded)
            rows &= inputs.usable
            errors, terms_mw = apply_model(model, inputs)
            if name != "load" and settings.deviation != "variability":
                bounded = _bounded(errors, today, recent.resources[name])
                if (moved_mw := bounded.values_mw[:, MEDIAN] - errors.values_mw[:, MEDIAN])[rows].any():
                    terms_mw["limits of output"] = moved_mw
                errors = bounded
            flags = [NO_BAND] if len(sources) > 1 and not banded else []
            if inputs.moved is not None and view.clock.day[-1] - inputs.moved < MOVE_FLAGGED_DAYS:
                flags.append(f"{NEW_LEVEL} {date.fromordinal(inputs.moved)}")
            flag = "; ".join(flags)
            whole = noted(errors, terms_mw, source=source, samples=model["intervals"], flag=flag)
            pieces.append((rows, _some(whole, rows)))
            left = left & ~rows
    night = left & dark(name, today)
    if night.any() and (at_night := _night(name, recent, night)) is not None:
        pieces.append((night, at_night))
        left = left & ~night
    if left.any():
        pieces.append((left, _some(_fallback(name, view, has_band, settings), left)))
    return assemble(len(left), pieces)


def _bounded(errors: Distributions, today: Resource, past: Resource) -> Distributions:
    """Output stays below capacity and above zero, or the lowest actual: idle plants draw power."""
    lowest_mw = np.fmin.reduce((past.errors_mw + past.forecast_mw[:, None]).ravel(), initial=0)
    highest_mw = np.where(np.isnan(today.capacity_mw), np.inf, today.capacity_mw)
    forecast_mw = today.forecast_mw[:, None]
    return Distributions(errors.values_mw.clip(lowest_mw - forecast_mw, highest_mw[:, None] - forecast_mw))


def _night(name: str, recent: ZoneSeries, rows: Bools) -> Density | None:
    """Solar in the dark has the errors of recent nights at that hour, which as a rule are all zero."""
    nights = recent[recent.clock.rows(recent.clock.day[-1] - NIGHT_DAYS, recent.clock.day[-1])]
    resource = nights.resources[name]
    if not np.isfinite(resource.errors_mw[dark(name, resource)]).any():
        return None
    wanted = np.concatenate([np.zeros(len(nights.clock) - len(rows), dtype=bool), rows])
    return from_history(name, resource, nights.clock, wanted, "hour", Sampling(k=1))


def _fallback(name: str, view: ZoneSeries, has_band: Bools, settings: Settings) -> Density:
    sampling = Sampling(k=max(_FALLBACK_HOURS * 60 // view.clock.step_minutes, MINIMUM_DAYS))
    resource = view.resources[name]
    today, running = resource[view.today], (resource.forecast_mw != 0)[:, None]
    # Weeks of zeros before a plant starts would all tie as nearest, and drown its first errors.
    own_mw = np.where(running, resource.errors_mw, np.nan)
    if name != "solar" and running[view.today].any() and np.isfinite(own_mw).any():
        view = replace(view, resources={name: resource.with_errors(own_mw)})
    density = from_source(name, view, "level", sampling, settings)
    flag = density.notes["flag"]
    idle = (today.forecast_mw == 0) & ~density.errors.values_mw.any(axis=1)
    unsaid = (flag == "") & ~dark(name, today) & ~idle
    flag[unsaid] = np.where(has_band, RAW_BAND, SHORT_HISTORY)[unsaid]
    return density


def _some(density: Density, rows: Bools) -> Density:
    notes = {name: values[rows] for name, values in density.notes.items()}
    return Density(density.errors[rows], notes, {name: mw[rows] for name, mw in density.terms_mw.items()})


ADAPTIVE = Method(
    reads=lambda settings, step: (),
    fit=fit,
    densities=densities,
    combine=combine,
    calibrate=calibrate,
    calibration_days=WINDOW_DAYS,
    account=account,
)
