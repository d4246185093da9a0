"""One problem in the oracle's terms, and the product's answer to it."""

import numpy as np

from flexreserve.sizing.convolution import net_load
from flexreserve.sizing.rules import reserves, shortfall_risk
from flexreserve.sizing.samples import empirical, select_samples
from flexreserve.sizing.settings import Rule
from flexreserve.synthetic import generate

K = 400


def random_split(days, by_hour=()):
    """Zone A with 70% of its days as history. The variable is the forecast level, or the hour."""
    system = generate(days, zones=["A"], actual_minutes=60, timezone="UTC", quantiles=False)
    asked = np.repeat(np.random.default_rng(0).permutation(days) < round(0.3 * days), 24)
    resources = {}
    for name, rows in system.forecasts.groupby("resource"):
        errors_mw = system.actuals.mw[rows.index].to_numpy() - rows.mw.to_numpy()
        values = (rows.time.dt.hour if name in by_hour else rows.mw).to_numpy(float)
        resources[name] = values[~asked], errors_mw[~asked], values[asked], 24 if name in by_hour else None
    return resources


def net_sd_mw(resources):
    return np.sqrt(sum(errors_mw.var() for _, errors_mw, _, _ in resources.values()))


def product(resources, coverage=0.9):
    """(intervals, 4): upward and downward reserve, short and long risk."""
    net = net_load(
        {
            name: empirical(select_samples(values, errors_mw[:, None], queries, k=K, period=period))
            for name, (values, errors_mw, queries, period) in resources.items()
        }
    )
    up_mw, down_mw = reserves(net, Rule(coverage=coverage))
    return np.stack([up_mw, down_mw, shortfall_risk(net, up_mw), shortfall_risk(-net, down_mw)], axis=1)
