import numpy as np
import pandas as pd
import pytest

from flexreserve.api import size_reserves
from flexreserve.sizing.distributions import quantile
from tests.grids import TIMEZONE, make_grid, on, with_bands
from tests.sizing.adaptive.zones import Z95, Maker, coverage, one_day, walk, width_mw


def band_mw(density):
    return quantile(density.errors, 0.95) - quantile(density.errors, 0.05)


@pytest.mark.parametrize(
    ("rule", "up_mw", "down_mw"),
    [
        ({}, 164.49, 164.49),
        ({"miss_short": 0.025, "miss_long": 0.1}, 196.0, 128.16),
        ({"risk_short_mw": 5.0, "risk_long_mw": 5.0}, 125.56, 125.56),
        ({"coverage": 0.9, "risk_short_mw": 0.5, "risk_long_mw": 5.0}, 219.2, 164.49),
    ],
)
def test_normal_errors_give_the_closed_forms(rule, up_mw, down_mw):
    make = Maker(100, minutes=30)
    sized = walk(make.zone(load=make.noise()), 85, **rule)
    assert sized[["up_mw", "down_mw"]].mean().tolist() == pytest.approx([up_mw, down_mw], rel=0.07)
    assert (sized["flag"] == "").all()


@pytest.mark.parametrize("minutes", [5, 10, 15, 20, 30, 60])
def test_every_step_finds_the_spread_of_each_hour(minutes):
    make = Maker(200, minutes, timezone="Europe/Berlin")
    sd_mw = 100 + 40 * np.sin(make.hour * np.pi / 12)
    _, net = one_day(make.zone(load=make.noise(sd_mw)), 199)
    ratios = band_mw(net) / (2 * Z95 * sd_mw[make.day == 199])
    assert ratios.mean() == pytest.approx(1, abs=0.08) and np.abs(ratios - 1).max() < 0.2


def test_a_thinned_fit_sees_every_part_of_the_hour():
    make = Maker(300, minutes=15)
    on_the_hour = make.clock.minute % 60 == 0
    _, net = one_day(make.zone(load=make.noise(20) + 200 * on_the_hour), 299)
    np.testing.assert_allclose(quantile(net.errors, 0.5), 200 * on_the_hour[-96:], atol=25)


def test_a_bias_by_hour_and_by_forecast_level_is_learnt():
    make = Maker(150)
    bias_mw = 150 * np.cos(make.hour * np.pi / 6) - 0.2 * (make.forecast_mw["wind"] - 1500)
    densities, _ = one_day(make.zone(wind=bias_mw + make.noise(50)), 149)
    assert np.abs(quantile(densities["wind"].errors, 0.5) - bias_mw[-24:]).mean() < 25


@pytest.mark.parametrize(("deviation", "sd_mw"), [("uncertainty", 80), ("variability", 60), ("both", 100)])
@pytest.mark.parametrize("sources", ["DDD", "PDD"])
def test_the_three_deviations(deviation, sd_mw, sources):
    forecasts, actuals = make_grid("2024-08-01", 60, resources=["load"], fine=15)
    rng = np.random.default_rng(1)
    swings_mw = rng.normal(0, 60 / np.sqrt(0.75), (len(forecasts), 4))
    mean_mw = forecasts["mw"].to_numpy() + rng.normal(0, 80, len(forecasts))
    actuals["mw"] = (mean_mw[:, None] + swings_mw - swings_mw.mean(axis=1, keepdims=True)).ravel()
    sized = size_reserves(
        with_bands(forecasts, {"load": 80}),
        actuals,
        timezone=TIMEZONE,
        day="2024-09-20",
        last_day="2024-09-29",
        deviation=deviation,
        sources=sources,
    )
    assert set(sized["method"]) == {"adaptive"}
    assert width_mw(sized) == pytest.approx(2 * Z95 * sd_mw, rel=0.08)


@pytest.mark.parametrize("claimed", [0.5, 2])
def test_a_vendors_band_is_rescaled_and_keeps_its_news(claimed):
    make = Maker(120)
    sd_mw = make.rng.choice([50.0, 150.0], 120)[make.day]  # nothing but the band tells which
    sized = walk(make.zone(claimed * sd_mw, load=make.noise(sd_mw)), 90, sources="PDD")
    for true_sd_mw, days in sized.groupby(sd_mw[make.day >= 90]):
        assert width_mw(days) == pytest.approx(2 * Z95 * true_sd_mw, rel=0.15)
    assert coverage(sized) == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize("correlation", [-0.6, 0, 0.6])
def test_resources_that_err_together(correlation):
    make = Maker(200)
    load_mw = make.noise()
    wind_mw = correlation * load_mw + np.sqrt(1 - correlation**2) * make.noise()
    series = make.zone(load=load_mw, wind=wind_mw)
    found_mw = np.mean([band_mw(one_day(series, day)[1]) for day in (170, 185, 199)])
    assert found_mw == pytest.approx(2 * Z95 * 100 * np.sqrt(2 - 2 * correlation), rel=0.1)


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_zones_that_err_together(correlation):
    forecasts, actuals = make_grid("2024-08-01", 50, zones=["A", "B", "C"], resources=["load"])
    common_mw = np.tile(np.random.default_rng(5).normal(0, 60, len(actuals) // 3), 3)
    errors_mw = (
        np.sqrt(1 - correlation) * (actuals["mw"] - forecasts["mw"]) + np.sqrt(correlation) * common_mw
    )
    actuals["mw"] = forecasts["mw"] + errors_mw
    sized = size_reserves(
        with_bands(forecasts),
        actuals,
        timezone=TIMEZONE,
        day="2024-09-13",
        last_day="2024-09-19",
        sources="PPP",
    )
    system = sized[sized["zone"] == "SYSTEM"]
    assert width_mw(system) == pytest.approx(2 * Z95 * 60 * np.sqrt(3 + 6 * correlation), rel=0.1)


def test_no_reserve_exceeds_the_wind_that_can_be_lost_or_gained():
    make = Maker(70)
    make.forecast_mw["wind"] = forecast_mw = (make.forecast_mw["wind"] - 750).clip(20, 1480)
    # Errors keep growing, so that calibration stretches both tails.
    errors_mw = (forecast_mw + make.noise(20 * np.exp2(make.day / 14))).clip(0, 1500) - forecast_mw
    sized = walk(make.zone(capacity_mw=1500, wind=errors_mw), 60, coverage=0.99)
    room_mw = forecast_mw[make.day >= 60]
    assert sized[["stretch_up", "stretch_down"]].max().min() > 1.05
    assert (sized["up_mw"] <= room_mw + 0.01).all() and (sized["down_mw"] <= 1500 - room_mw + 0.01).all()


@pytest.mark.parametrize("rule", [{}, {"coverage": 0.95, "risk_short_mw": 1.0}])
def test_a_daily_run_on_what_was_known_equals_the_backtest(rule):
    forecasts, actuals = make_grid("2024-09-15", 50, resources=["load", "wind", "solar"])
    settings = {"timezone": TIMEZONE, "sources": "PDD", **rule}
    forecasts = with_bands(forecasts)
    backtest = size_reserves(forecasts, actuals, day="2024-10-20", last_day="2024-11-03", **settings)
    for day, known in (("2024-10-27", "2024-10-25"), ("2024-10-28", "2024-10-26")):
        daily = size_reserves(
            forecasts[on(forecasts, "2024", day)], actuals[on(actuals, "2024", known)], day=day, **settings
        )
        pd.testing.assert_frame_equal(
            daily, backtest[on(backtest, day)].reset_index(drop=True), check_exact=True
        )


@pytest.mark.parametrize("lag", [1, 2, 5])
def test_the_last_day_before_the_cut_off_counts_and_none_after(lag):
    make = Maker(45)
    errors_mw = make.noise()

    def up_mw(changed):
        series = make.zone(load=errors_mw + 250 * changed)
        return walk(series, 35, 35, actuals_lag_days=lag)["up_mw"].tolist()

    assert up_mw(make.day > 35 - lag) == up_mw(0) != up_mw(make.day == 35 - lag)


def test_days_older_than_the_history_and_the_calibration_move_nothing():
    make = Maker(225)
    series = make.zone(load=make.noise())
    shorter = series[series.clock.rows(series.clock.day[0] + 7, series.clock.day[-1])]
    whole, cut = (walk(zone, 224, history_days=28) for zone in (series, shorter))
    pd.testing.assert_frame_equal(whole, cut, check_exact=True)
