"""Demand curves against the closed forms of normal errors."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from flexreserve.errors import InputError
from flexreserve.exports.curves import Pricing, curves_of
from flexreserve.markets import demand_curves
from flexreserve.sizing.demand_curve import step_prices
from flexreserve.sizing.outages import Losses
from flexreserve.sizing.steps import RAISED
from tests import grids
from tests.markets.cases import normal_day

TRIP = Losses(np.array([[0.0, 600.0]]), np.array([[0.9, 0.1]]), np.zeros(1, dtype=np.int64))


def risk_mw(reserve_mw):
    """E[max(error - reserve, 0)] for a normal error of 100 MW."""
    return 100 * norm.pdf(reserve_mw / 100) - reserve_mw * norm.sf(reserve_mw / 100)


def test_the_first_two_hundred_mw_have_their_closed_form_prices():
    prices = step_prices(normal_day([100]).exposure, np.array([[0.0, 100, 200]]), 1000)
    assert prices[0] == pytest.approx([315.6, 74.8], abs=0.15)


def test_a_trip_adds_its_mixture_upward_and_eases_the_surplus():
    curves = curves_of(normal_day([100], lost=TRIP), Pricing(1000, 150))
    for side, price, lost_mw in (("up", 1000, 600), ("down", 150, -600)):
        steps = curves[curves["direction"] == side]
        low, high = (
            0.9 * risk_mw(steps[end]) + 0.1 * risk_mw(steps[end] - lost_mw) for end in steps.columns[3:5]
        )
        exact = price * (low - high) / (steps["to_mw"] - steps["from_mw"])
        assert steps["price"].tolist() == pytest.approx(exact.tolist(), rel=0.01)
    # One case in a thousand is one trip in a hundred.
    assert curves["to_mw"].max() == pytest.approx(600 + 100 * norm.ppf(0.99), abs=0.5)


@pytest.mark.parametrize("mean_mw", [-900, 0, 900])
def test_steps_join_up_from_zero_and_prices_never_rise(mean_mw):
    day = normal_day([0, 1e-4, 1, 100, 1e4], mean_mw, TRIP[np.zeros(5, dtype=int)], incident_up_mw=50.0)
    curves = curves_of(day, Pricing(1000, 150, steps=100)).groupby(["time", "direction"])
    assert len(curves) == 10
    for (_, side), steps in curves:
        assert steps["from_mw"].tolist() == [0, *steps["to_mw"][:-1]]
        assert (np.diff([1000 if side == "up" else 150, *steps["price"], 0]) <= 0).all()


@pytest.mark.parametrize(
    ("terms", "floor_mw", "due_mw"),
    [
        ({"incident_up_mw": [150, 0, 20], "history_up_mw": 90}, 0, [150, 90, 90]),
        ({"incident_up_mw": [0, 150, 20], "block_hours": 2}, 70, [150, 150, 70]),
        ({"flag": RAISED, "up_mw": 250, "errors_up_mw": 120}, 0, [120] * 3),
        ({"flag": ["override by Ann: test", "", ""], "up_mw": 40, "incident_up_mw": 150}, 0, [40, 150, 150]),
    ],
    ids=["the larger floor", "blocks and a flag", "a fallback", "an override"],
)
def test_what_is_due_comes_first_at_the_full_price(terms, floor_mw, due_mw):
    curves = curves_of(normal_day([100] * 3, **terms), Pricing(1000, 150, floor_up_mw=floor_mw))
    first, second = (curves.query("direction == 'up'").groupby("time").nth(step) for step in (0, 1))
    assert (first["to_mw"].tolist(), set(first["price"])) == (due_mw, {1000})
    assert (second["price"].to_numpy() < 1000 * norm.sf(np.array(due_mw) / 100)).all()


def test_the_library_call_takes_units_and_has_23_hours_in_spring():
    frames = grids.make_grid("2024-03-10", 22, resources=("load",))
    units = pd.DataFrame({"zone": ["North"], "unit": "Big", "mw": 2000, "probability": 0.1})
    settings = {"timezone": grids.TIMEZONE, "method": "static", "price_short": 1000, "price_long": 0}
    curves = demand_curves(*frames, day="2024-03-31", outages=units, **settings)
    # Far beyond the errors, only the trip is left: one chance in ten.
    middle = curves.query("direction == 'up' and 500 < from_mw and to_mw < 1500")
    assert (middle["time"].nunique(), set(middle["price"].round(3))) == (23, {100})
    with pytest.raises(InputError, match="2024-03-10 cannot be sized"):
        demand_curves(*frames, day="2024-03-10", **settings)
