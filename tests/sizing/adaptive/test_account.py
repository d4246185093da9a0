import numpy as np
import pytest

from flexreserve.sizing.adaptive.account import account
from tests.sizing.adaptive.zones import Z95, Maker, one_day, settings, walk

DAY = 59


def accounts(series, day=DAY, hours=(2, 12), **values):
    """For each hour, its account and the reserves that were sized for it."""
    densities, net = one_day(series, day, **values)
    sized = walk(series, day, day, **values)
    for hour in hours:
        row, at = sized.iloc[hour], slice(hour, hour + 1)
        parts = {name: density[at] for name, density in densities.items()}
        terms = account(parts, net[at], row["stretch_up"], row["stretch_down"], settings(**values).rule)
        yield terms, row[["up_mw", "down_mw"]].tolist()


@pytest.mark.parametrize("day", [9, DAY])
@pytest.mark.parametrize(
    "values", [{}, {"sources": "PPD", "coverage": 0.99}, {"risk_short_mw": 3.0, "risk_long_mw": 3.0}]
)
def test_the_terms_add_up_to_the_reserves(values, day):
    make = Maker(60)
    load_mw = make.noise()
    solar_mw = make.noise(0.05 * make.forecast_mw["solar"])
    series = make.zone(80, load=load_mw + 400, wind=load_mw / 2 + make.noise(), solar=solar_mw)
    for terms, reserves_mw in accounts(series, day, **values):
        assert np.sum(list(terms.values()), axis=0) == pytest.approx(reserves_mw, abs=0.001)


def test_each_cause_gets_its_own_mw():
    make = Maker(60, minutes=30)
    load_mw = make.noise(120)
    series = make.zone(load=load_mw + 60, wind=-0.375 * load_mw + make.noise(78) + 25)
    terms, _ = next(accounts(series))

    def up_mw(start):
        return sum(mw for term, (mw, _) in terms.items() if term.startswith(start))

    # Standard deviations of 120 and 90 MW, correlated at -0.5, give 150 MW apart and 182.5 together.
    assert [up_mw("load bias"), up_mw("wind bias")] == pytest.approx([60, -25], abs=15)
    assert [up_mw("load spread"), up_mw("wind spread")] == pytest.approx([Z95 * 96, Z95 * 54], rel=0.25)
    assert up_mw("dependence") == pytest.approx(Z95 * 32.5, rel=0.25)
    assert abs(up_mw("calibration")) < 30


def test_a_bias_larger_than_the_spread_shows_the_floor():
    make = Maker(60)
    terms, (_, down_mw) = next(accounts(make.zone(load=make.noise() + 500)))
    assert down_mw == 0 and terms["floor at zero"] == pytest.approx((0, 500 - Z95 * 100), abs=50)
