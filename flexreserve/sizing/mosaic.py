"""CAISO's mosaic quantile regression, for each local hour.

Each resource's error quantile Q is a quadratic in its forecast, and H is its plain quantile. The mosaic is
M = H(net) + the sum of sign × (Q - H), and the requirement a quadratic quantile regression of net load on M.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from flexreserve.arrays import Floats, Ints
from flexreserve.sizing.baselines import STATIC, same_hour_errors
from flexreserve.sizing.density import NET, Densities, Fit
from flexreserve.sizing.distributions import Distributions, quantile
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import Settings

WINDOW_DAYS = 180
LEAST_DAYS = 30
USUAL_SHARE = 0.025  # CAISO's, which stands in where the rule has only a ceiling on risk
CAP_SHARE = 0.4  # of the tail's: the 99th percentile caps the 97.5th
PLAIN = "too little history or no forecast for a regression: errors of the same hour"
Curve = list[list[float]]  # for each hour: the centre and scale of x, and the three coefficients


def levels(settings: Settings) -> tuple[float, float]:
    """The probabilities of the lower and the upper quantile, such as 0.025 and 0.975."""
    return settings.rule.long_share or USUAL_SHARE, 1 - (settings.rule.short_share or USUAL_SHARE)


def fit(view: ZoneSeries, settings: Settings) -> Fit:
    """For the lower and the upper tail, each hour's regressions and cap."""
    net_mw, clock = view.net_errors_mw(), view.clock
    days = np.unique(clock.day[np.isfinite(net_mw).any(axis=1)])[-WINDOW_DAYS:]
    if len(days) < LEAST_DAYS:
        return {NET: {}}
    row, fine = np.nonzero(np.isfinite(net_mw) & (clock.day >= days[0])[:, None])
    hour, net_mw = clock.hour[row], net_mw[row, fine]
    forecasts_mw = {name: resource.forecast_mw[row] for name, resource in view.resources.items()}
    tails = []
    for level in levels(settings):
        far = CAP_SHARE * level if level < 0.5 else 1 - CAP_SHARE * (1 - level)
        tail: dict[str, Any] = {
            "cap_mw": _by_hour(net_mw, hour, far),
            "plain_mw": _by_hour(net_mw, hour, level),
            "parts": {},
        }
        for name, resource in view.resources.items():
            # A signed error's upper tail is wind's or solar's lower one.
            signed_mw = resource.traits.sign * resource.errors_mw[row, fine]
            tail["parts"][name] = (
                _regression(forecasts_mw[name], signed_mw, hour, level),
                _by_hour(signed_mw, hour, level),
            )
        tail["net"] = _regression(_mosaic_mw(tail, forecasts_mw, hour), net_mw, hour, level)
        tails.append(tail)
    return {NET: {"tails": tails}}


def densities(view: ZoneSeries, fitted: Fit, settings: Settings) -> Densities:
    """The hour's past errors, moved and scaled so that their two quantiles are the regressions'."""
    past = same_hour_errors(view, settings.model_copy(update={"histogram_days": WINDOW_DAYS}))[NET]
    hour = view.clock.hour[view.today]
    forecasts_mw = {name: resource.forecast_mw[view.today] for name, resource in view.resources.items()}
    low_mw, high_mw = ends_mw = np.array([quantile(past.errors, level) for level in levels(settings)])
    wanted_mw = np.full(ends_mw.shape, np.nan)
    tails = fitted[NET].get("tails")
    if tails and tails[0]["parts"].keys() == forecasts_mw.keys():
        caps_mw = [np.array(tail["cap_mw"])[hour] for tail in tails]
        wanted_mw = np.array([_at(tail["net"], _mosaic_mw(tail, forecasts_mw, hour), hour) for tail in tails])
        wanted_mw = np.sort(wanted_mw.clip(*caps_mw), axis=0)
    plain = np.isnan(wanted_mw).any(axis=0)
    wanted_mw[:, plain] = ends_mw[:, plain]
    scale = np.divide(
        wanted_mw[1] - wanted_mw[0], high_mw - low_mw, np.ones(len(hour)), where=high_mw > low_mw
    )
    values_mw = wanted_mw[0, :, None] + scale[:, None] * (past.errors.values_mw - low_mw[:, None])
    past.notes["source"][~plain], past.notes["flag"][plain] = "mosaic quantile regression", PLAIN
    return {NET: replace(past, errors=Distributions(values_mw))}


def _mosaic_mw(tail: Mapping[str, Any], forecasts_mw: Mapping[str, Floats], hour: Ints) -> Floats:
    mosaic_mw: Floats = np.array(tail["plain_mw"])[hour]
    for name, (curve, plain_mw) in tail["parts"].items():
        mosaic_mw += _at(curve, forecasts_mw[name], hour) - np.array(plain_mw)[hour]
    return mosaic_mw


def _by_hour(values_mw: Floats, hour: Ints, level: float) -> list[float]:
    return [
        float(np.quantile(values_mw[hour == each], level)) if each in hour else np.nan for each in range(24)
    ]


def _regression(x: Floats, y_mw: Floats, hour: Ints, level: float) -> Curve:
    """For each hour, the quantile regression of `y_mw` on a quadratic in `x`."""
    from sklearn.linear_model import QuantileRegressor  # slow to import, and no other method needs it

    curve, hours = np.full((24, 5), np.nan), np.unique(hour)
    for each in hours:
        sd = x[hour == each].std()
        curve[each, :2] = x[hour == each].mean(), 1 / sd if sd > 1e-6 else 0
    # The hours share no coefficient, so one programme gives each its own fit, in less time.
    powers = _powers(curve, x, hour)
    design = sparse.block_diag([powers[hour == each] for each in hours], format="csc")
    scale_mw = np.abs(y_mw).mean() or 1
    model = QuantileRegressor(
        quantile=level, alpha=0, fit_intercept=False, solver_options={"presolve": False}
    )
    model.fit(design, y_mw[np.argsort(hour, kind="stable")] / scale_mw)
    curve[hours, 2:] = scale_mw * model.coef_.reshape(-1, 3)
    rows: Curve = curve.tolist()
    return rows


def _powers(curve: Floats, x: Floats, hour: Ints) -> Floats:
    scores = (x - curve[hour, 0]) * curve[hour, 1]
    return np.column_stack([np.ones(len(x)), scores, scores**2])


def _at(curve: Curve, x: Floats, hour: Ints) -> Floats:
    table = np.array(curve)
    values_mw: Floats = np.vecdot(_powers(table, x, hour), table[hour, 2:])
    return values_mw


MOSAIC = replace(STATIC, reads=lambda settings, step: levels(settings), fit=fit, densities=densities)
