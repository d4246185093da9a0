"""Days worked on together come out as each does from its own view, which holds nothing past its cut-off."""

import numpy as np
import pytest

from flexreserve.sizing.methods import METHODS
from flexreserve.sizing.series import known_for
from flexreserve.sizing.steps import day_net, fit_week, week_densities, week_nets
from tests.sizing.adaptive.zones import FIRST, Maker, settings


@pytest.mark.parametrize(
    ("monday", "minutes", "values"),
    [
        (77, 60, {}),  # the week in which the clocks go forward, with under 91 days behind it
        (112, 30, {"actuals_lag_days": 3}),
        (112, 60, {"history_days": 30}),
        (112, 60, {"sources": "PPD"}),
    ],
)
def test_a_week_at_once_equals_day_by_day(monday, minutes, values):
    make, chosen = Maker(monday + 7, minutes, timezone="Europe/Berlin"), settings(**values)
    load_mw = make.noise() + 900 * (make.day >= monday - 3)  # a new level, which the week comes to see
    wind_mw = np.where(make.rng.random(len(make.day)) < 0.05, np.nan, make.noise())
    wind_mw[make.day == monday + 1] = 1e4  # outliers that only the later days know
    solar_mw = make.noise() * (make.forecast_mw["solar"] > 0)
    series = make.zone(100.0 if "sources" in values else None, load=load_mw, wind=wind_mw, solar=solar_mw)
    days = [FIRST + monday + day for day in (0, 1, 3, 4, 5, 6)]
    fit = fit_week(series, days[0], chosen)

    together = dict(zip(days, week_densities(series, days, fit, chosen), strict=True))
    flags = set()
    for day, net in zip(days, week_nets(series, together, fit, chosen), strict=True):
        view = known_for(series, day, chosen)
        alone = METHODS["adaptive"].densities(view, fit, chosen)
        pairs = [(together[day][name], alone[name]) for name in alone]
        for found, expected in [*pairs, (net, day_net(view, day, fit, alone, chosen))]:
            np.testing.assert_array_equal(found.errors.values_mw, expected.errors.values_mw)
            assert list(found.terms_mw) == list(expected.terms_mw)
            assert found.notes["flag"].tolist() == expected.notes["flag"].tolist()
        flags.add("new level" in net.notes["flag"][0])
    assert flags == {False, True}
