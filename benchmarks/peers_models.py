"""The peers of `adaptive`: tree models of the net-load error, given its inputs and its cut-off."""

import logging

import numpy as np
from lightgbm import LGBMRegressor
from mapie.regression import ConformalizedQuantileRegressor
from quantile_forest import RandomForestQuantileRegressor
from sklearn.dummy import DummyRegressor

from flexreserve.sizing.adaptive.days import Days
from flexreserve.sizing.adaptive.drivers import drivers
from flexreserve.sizing.adaptive.method import FIT_DAYS, RECENT_DAYS, last_days
from flexreserve.sizing.adaptive.predictors import CALENDAR
from flexreserve.sizing.series import known_for
from flexreserve.sizing.settings import NET_LOAD_SIGN


def features(view, first, settings):
    """From day `first` on, every input that `adaptive` has and the plain calendar: (intervals, inputs).

    Also the net-load error's level in MW. As in `adaptive`, inputs and errors are measured from it.
    """
    days = Days(view.clock, first, settings.actuals_lag_days)
    clock = view.clock[days.rows]
    columns = {"minute": clock.minute, "weekday": clock.weekday}
    level_mw = 0
    for name in view.resources:
        resource_inputs = drivers(name, view, days, banded=False)
        level_mw += NET_LOAD_SIGN[name] * resource_inputs.level_mw
        columns[name, "usual deviation"] = resource_inputs.usual_mw
        for part, inputs in (("bias", resource_inputs.bias), ("spread", resource_inputs.spread)):
            for label, driver, values in zip(inputs.names, inputs.drivers, inputs.values, strict=True):
                columns[label if driver == CALENDAR else (name, part, label)] = values
    return np.column_stack(list(columns.values())), level_mw


def forest(x, y, day, coverage):
    """Breiman's third of the inputs at each split, with leaves large enough to hold a distribution.

    Neighbouring hours are nearly copies, so each tree draws half as many rows as there are.
    """
    model = RandomForestQuantileRegressor(
        n_estimators=100,
        max_features=1 / 3,
        max_samples=0.5,
        min_samples_leaf=10,
        max_samples_leaf=None,
        random_state=0,
    ).fit(x, y)
    return lambda new: model.predict(new, quantiles=_levels(coverage))


def lightgbm(x, y, day, coverage):
    models = [_booster(level).fit(x, y) for level in _levels(coverage)]
    return lambda new: np.column_stack([model.predict(new) for model in models])


def conformal(x, y, day, coverage):
    """LightGBM on three weeks in four, with each tail corrected on the fourth."""
    held = (day.max() - day) // 7 % 4 == 0
    models = [_booster(level).fit(x[~held], y[~held]) for level in _levels(coverage)]
    # MAPIE wants a model of the median too, which has no part in the interval.
    models.append(DummyRegressor(strategy="median").fit(x[~held], y[~held]))
    model = ConformalizedQuantileRegressor(models, confidence_level=coverage, prefit=True)
    logging.disable(logging.INFO)  # it remarks on each interval that excludes that median
    model.conformalize(x[held], y[held])
    return lambda new: model.predict_interval(new)[1][:, :, 0]


PEERS = {"forest": forest, "lightgbm": lightgbm, "lightgbm+mapie": conformal}


def walk_peer(peer, series, days, settings, refit_days):
    """Upward and downward reserves in MW for the days, refitting every `refit_days`."""
    bounds_mw = []
    for start in range(0, len(days), refit_days):
        view = last_days(known_for(series, days[start], settings), FIT_DAYS)
        x, level_mw = features(view, int(view.clock.day[0]), settings)
        y = view.net_errors_mw()[:, 0] - level_mw
        known = np.isfinite(y)
        typical = np.nanmedian(x[known], axis=0)
        x = np.where(np.isnan(x), typical, x)
        predict = PEERS[peer](x[known], y[known], view.clock.day[known], settings.rule.coverage)
        daily = [
            features(last_days(known_for(series, day, settings), RECENT_DAYS), day, settings)
            for day in days[start : start + refit_days]
        ]
        new, level_mw = (np.concatenate(parts) for parts in zip(*daily, strict=True))
        bounds_mw.append(level_mw[:, None] + predict(np.where(np.isnan(new), typical, new)))
    low_mw, high_mw = np.sort(np.concatenate(bounds_mw), axis=1).T
    return np.maximum(high_mw, 0), np.maximum(-low_mw, 0)


def _levels(coverage):
    return [round((1 - coverage) / 2, 9), round((1 + coverage) / 2, 9)]


def _booster(level):
    """Small trees and large leaves: a year holds few independent days, and defaults overfit the tails."""
    return LGBMRegressor(
        objective="quantile",
        alpha=level,
        n_estimators=150,
        learning_rate=0.05,
        num_leaves=8,
        min_child_samples=100,
        colsample_bytree=0.5,
        max_bin=63,
        n_jobs=1,
        random_state=0,
        verbose=-1,
    )
