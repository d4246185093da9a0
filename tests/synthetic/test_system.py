import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from flexreserve.errors import InputError
from flexreserve.synthetic import generate, write_study


@pytest.fixture(scope="module")
def year():
    return generate(365, seed=1, zones=["A", "C"], actual_minutes=20, quantiles=False)


def series(frame, zone, resource):
    return frame[(frame.zone == zone) & (frame.resource == resource)].set_index("time").mw


def errors(system, zone, resource):
    actual = series(system.actuals, zone, resource).resample("1h").mean()
    return actual - series(system.forecasts, zone, resource)


def test_default_system_has_the_papers_shape():
    system = generate(2)
    held = system.forecasts.groupby("zone").resource.agg(set).to_dict()
    full = {zone: {"load", "wind", "solar"} for zone in "ABCDEFGK"}
    assert held == full | {"H": {"load"}, "J": {"load"}, "I": {"load", "wind"}}
    assert len(system.actuals) == 12 * len(system.forecasts) == 12 * 48 * 28
    bands = system.forecasts[[f"q{p}" for p in range(1, 100)]].to_numpy()
    assert (np.diff(bands) >= 0).all()
    np.testing.assert_allclose(system.forecasts.q50, system.forecasts.mw, atol=0.002)


@pytest.mark.parametrize("resource", ["load", "wind", "solar"])
def test_errors_fall_below_the_true_quantiles_as_often_as_they_should(year, resource):
    truth = year.truth["A", resource]
    levels = [0.05, 0.5, 0.95]
    below = errors(year, "A", resource).to_numpy()[:, None] < truth.error_quantiles_mw(levels)
    np.testing.assert_allclose(below[truth.ceiling_mw > 1].mean(axis=0), levels, atol=0.03)


def test_errors_are_skewed_heavy_tailed_persistent_and_shared_between_zones(year):
    load = errors(year, "A", "load")
    assert stats.skew(load) > 0.4
    assert stats.kurtosis(load) > 2
    assert load.autocorr(2) > 0.5 > 0.1 > abs(load.autocorr(48))
    assert 0.25 < load.corr(errors(year, "C", "load")) < 0.55
    assert abs(load.corr(errors(year, "A", "wind"))) < 0.1


def test_output_stays_within_capacity_and_solar_sleeps(year):
    for resource, capacity_mw in year.capacity_mw["A"].items():
        assert series(year.actuals, "A", resource).between(0, capacity_mw).all()
    solar = series(year.actuals, "A", "solar").tz_convert(year.timezone)
    assert (solar.between_time("22:00", "04:00") == 0).all()
    assert (solar.between_time("11:00", "13:00") > 0).mean() > 0.99


def test_a_zone_depends_on_the_seed_but_not_on_length_or_company():
    short, long = generate(3, zones=["C"]), generate(9, zones=13)
    for name in ("forecasts", "actuals"):
        part, whole = getattr(short, name), getattr(long, name)
        start = whole[(whole.zone == "C") & (whole.time <= part.time.max())]
        pd.testing.assert_frame_equal(part, start.reset_index(drop=True), check_exact=True)
    assert not generate(3, seed=1, zones=["C"]).actuals.equals(short.actuals)


@pytest.mark.parametrize(("day", "hours"), [(date(2019, 3, 10), 23), (date(2019, 11, 3), 25)])
def test_days_are_local(day, hours):
    assert len(generate(1, zones=["H"], step_minutes=15, start=day).forecasts) == 4 * hours


def test_written_study_holds_the_same_tables(tmp_path):
    zones = ["I", "H", "N.Y.C."]
    study = tomllib.loads(write_study(tmp_path, 2, zones=zones).read_text())
    system = generate(2, zones=zones)
    assert study["synthetic"] is True
    assert study["capacity_mw"] == {"I": {"wind": 150}, "N.Y.C.": system.capacity_mw["N.Y.C."]}
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "forecasts.parquet"), system.forecasts)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "actuals.parquet"), system.actuals)


@pytest.mark.parametrize("setting", [{"days": 0}, {"zones": 0}, {"step_minutes": 7}, {"actual_minutes": 25}])
def test_impossible_settings_are_refused_before_anything_is_written(tmp_path, setting):
    with pytest.raises(InputError):
        write_study(tmp_path / "study", **{"days": 1} | setting)
    assert not (tmp_path / "study").exists()
