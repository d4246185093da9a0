import numpy as np
import pytest

from flexreserve.sizing.adaptive.calibration import UNCALIBRATED
from flexreserve.sizing.adaptive.method import INDEPENDENT, NEW_LEVEL, RAW_BAND, SHORT_HISTORY
from flexreserve.sizing.distributions import quantile
from flexreserve.sizing.knn import NO_BAND
from tests.sizing.adaptive.zones import Z95, Maker, coverage, one_day, walk, width_mw

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("size_sd", "rule"), [(10, {}), (10, {"coverage": 0.99}), (1000, {})])
def test_an_outlier_moves_the_reserves_little(size_sd, rule):
    make = Maker(90)
    errors_mw = make.noise()
    wild_mw = errors_mw + 100 * size_sd * ((make.day == 75) & (make.hour == 23))
    plain, hit = (walk(make.zone(load=load_mw), 77, **rule) for load_mw in (errors_mw, wild_mw))
    assert width_mw(hit) == pytest.approx(width_mw(plain), rel=0.05)
    assert (hit["up_mw"] / plain["up_mw"]).between(0.8, 1.25).all()


def test_gaps_of_days():
    make = Maker(100)
    errors_mw = make.noise() + 50
    errors_mw[
        np.isin(make.day, [*range(30, 42), *range(80, 88)]) | (make.rng.random(len(make.day)) < 0.05)
    ] = np.nan
    make.forecast_mw["load"][np.isin(make.day, range(30, 35))] = np.nan
    sized = walk(make.zone(load=errors_mw), 84, 95)
    assert sized[["up_mw", "down_mw"]].mean().tolist() == pytest.approx([214.5, 114.5], abs=20)


def test_growing_capacity():
    make = Maker(240)
    size = np.exp2(make.day / 180)
    make.forecast_mw["wind"] *= size
    sized = walk(make.zone(wind=make.noise(100 * size)), 180)
    assert coverage(sized) == pytest.approx(0.9, abs=0.02)
    assert width_mw(sized) == pytest.approx(2 * Z95 * 100 * size[make.day >= 180].mean(), rel=0.07)


def test_a_new_vendor_with_a_bias_is_followed_in_a_week_and_said():
    make = Maker(130)
    sized = walk(make.zone(load=make.noise() + 300 * (make.day >= 100)), 107)
    # The misses of the first days are paid back, so the reserve lies above the true quantile for a while.
    assert 1 < sized["up_mw"].mean() / (300 + Z95 * 100) < 1.25 and (sized["down_mw"] < 50).all()
    assert set(sized["flag"][sized["day"] < 114]) == {f"load: {NEW_LEVEL} 2023-04-12"}
    assert set(sized["flag"][sized["day"] >= 114]) == {""}


@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_new_vendor_with_another_spread_is_followed_in_a_month(factor):
    make = Maker(160)
    sized = walk(make.zone(load=make.noise(np.where(make.day >= 100, 100 * factor, 100))), 130)
    assert width_mw(sized) == pytest.approx(2 * Z95 * 100 * factor, rel=0.15)
    assert coverage(sized) > 0.86


def test_an_input_that_never_moved_does_not_erupt():
    make = Maker(60)
    errors_mw = make.noise(0.05 * make.forecast_mw["solar"])
    errors_mw[make.hour == 23] = make.rng.normal(0, 1e-4, 60)
    errors_mw[(make.day == 57) & (make.hour == 23)] = 20
    densities, _ = one_day(make.zone(solar=errors_mw), 59)
    assert np.abs(quantile(densities["solar"].errors, 0.5)).max() < 40


def test_weeks_of_history_keep_the_target_and_the_fallback_is_said():
    make = Maker(42)
    sized = walk(make.zone(load=make.noise(80), wind=make.noise(60)), 9)
    flags = sized.groupby("day")["flag"].first()
    assert flags[9] == f"load: {SHORT_HISTORY}; wind: {SHORT_HISTORY}; {INDEPENDENT}; {UNCALIBRATED}"
    assert flags[14] == UNCALIBRATED and flags[21] == ""
    assert coverage(sized) == pytest.approx(0.9, abs=0.03)
    assert width_mw(sized) == pytest.approx(2 * Z95 * 100, rel=0.1)


def test_a_band_without_a_record_and_a_record_without_a_band_are_said():
    make = Maker(40)
    series = make.zone(100, load=make.noise())
    series.resources["load"].quantiles_mw[(make.day == 39) & (make.hour == 5)] = np.nan
    assert set(one_day(series, 3, sources="PDD")[1].notes["flag"]) == {f"load: {RAW_BAND}"}
    assert one_day(series, 39, sources="PDD")[1].notes["flag"][4:7].tolist() == ["", f"load: {NO_BAND}", ""]


@pytest.mark.parametrize("rule", [{}, {"risk_short_mw": 1e-3, "risk_long_mw": 1e-3}])
@pytest.mark.parametrize("error_mw", [0, 40])
def test_errors_and_forecasts_that_never_vary(error_mw, rule):
    make = Maker(30)
    make.forecast_mw = dict.fromkeys(make.forecast_mw, np.full(len(make.day), 500.0))
    series = make.zone(load=np.full(len(make.day), float(error_mw)), wind=np.zeros(len(make.day)))
    np.testing.assert_allclose(
        walk(series, 25, **rule)[["up_mw", "down_mw"]], [[error_mw, 0]] * 120, atol=0.01
    )


@pytest.mark.parametrize("name", ["wind", "solar"])
def test_a_plant_that_starts_after_weeks_of_zeros(name):
    make = Maker(110)
    make.forecast_mw[name] *= make.day >= 50
    sd_mw = 0.05 * make.forecast_mw[name]
    sized = walk(make.zone(**{name: make.noise(sd_mw)}), 50)
    assert sized[["up_mw", "down_mw"]].max(axis=None) < 8 * sd_mw.max()
    assert coverage(sized[sized["day"].between(53, 63)]) > 0.85
    assert width_mw(sized[sized["day"] >= 90]) == pytest.approx(
        2 * Z95 * sd_mw[make.day >= 90].mean(), rel=0.25
    )


@pytest.mark.parametrize("values", [{"history_days": 7}, {"history_days": 14}, {"actuals_lag_days": 9}])
def test_the_least_history_and_late_actuals(values):
    make = Maker(50)
    assert width_mw(walk(make.zone(load=make.noise()), 40, **values)) == pytest.approx(
        2 * Z95 * 100, rel=0.15
    )


def test_reserves_scale_with_the_unit():
    make = Maker(40)
    errors_mw = {"load": make.noise(), "wind": make.noise()}
    large = walk(make.zone(**errors_mw), 39)
    make.forecast_mw = {name: mw / 100 for name, mw in make.forecast_mw.items()}
    small = walk(make.zone(**{name: mw / 100 for name, mw in errors_mw.items()}), 39)
    np.testing.assert_allclose(100 * small["up_mw"], large["up_mw"], rtol=0.002)


def test_a_plant_that_never_runs_adds_nothing_and_no_flag():
    make = Maker(30)
    make.forecast_mw["wind"] *= 0
    load_mw = make.noise()
    alone, beside = (walk(make.zone(load=load_mw, **more), 29) for more in ({}, {"wind": make.noise(0)}))
    np.testing.assert_allclose(beside["up_mw"], alone["up_mw"], atol=0.01)
    assert set(beside["flag"]) == {""}
