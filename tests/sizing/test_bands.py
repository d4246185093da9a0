import numpy as np
import pytest
from scipy import stats

from flexreserve.sizing.bands import band_errors, from_quantiles
from flexreserve.sizing.distributions import quantile
from flexreserve.sizing.series import Resource

P10_P90 = np.array([0.1, 0.9])


@pytest.mark.parametrize("levels", [P10_P90, np.array([0.25, 0.5, 0.975]), np.arange(1, 100) / 100])
def test_a_normal_forecast_comes_back_exactly_far_past_its_quantiles(levels):
    whole = from_quantiles(levels, stats.norm.ppf(levels, 1000, 50)[None, :])
    for level in (0.001, 0.05, 0.5, 0.995):
        assert quantile(whole, level)[0] == pytest.approx(stats.norm.ppf(level, 1000, 50))


def test_crossed_quantiles_are_sorted_and_rows_may_differ_in_their_levels():
    whole = from_quantiles(
        np.array([0.1, 0.5, 0.9]), np.array([[30, 20, 10], [10, np.nan, 50], [np.nan, 5, np.nan]])
    )
    np.testing.assert_allclose(quantile(whole, 0.9), [30, 50, np.nan])
    np.testing.assert_allclose(quantile(whole, 0.5), [20, 30, np.nan])


def test_a_tail_goes_on_when_its_last_quantiles_are_equal():
    whole = from_quantiles(np.array([0.5, 0.9, 0.98, 0.99]), np.array([[0.0, 13, 21, 21]]))
    assert quantile(whole, 0.999)[0] > 25


@pytest.mark.parametrize(("name", "ends_mw"), [("wind", [-60, 40]), ("load", [-241.1, 221.1])])
def test_only_wind_and_solar_stay_within_zero_and_capacity(name, ends_mw):
    one = np.ones(1)
    resource = Resource(60 * one, one, one[:, None], P10_P90, 50 + np.array([[-95.85, 95.85]]), 100 * one)
    errors = band_errors(name, resource)
    assert [quantile(errors, p)[0] for p in (0.001, 0.999)] == pytest.approx(ends_mw, abs=0.1)
