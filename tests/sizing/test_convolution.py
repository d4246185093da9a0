import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from flexreserve.sizing.convolution import CELLS_PER_SD, convolve, net_load
from flexreserve.sizing.distributions import OPEN_LEVELS, Distributions, from_samples, mean, normal, quantile
from flexreserve.sizing.rules import reserves, shortfall_risk
from flexreserve.sizing.settings import Rule


def gauss(mean_mw, sd_mw):
    return normal(np.array([float(mean_mw)]), np.array([float(sd_mw)]))


def test_normal_parts_give_the_closed_forms():
    net = net_load({"load": gauss(0, 60), "wind": gauss(0, 48), "solar": gauss(0, 64)})  # sd 100
    up_mw, down_mw = reserves(net, Rule(coverage=0.9))
    assert [up_mw[0], down_mw[0]] == pytest.approx([164.49, 164.49], rel=0.005)
    assert shortfall_risk(net, up_mw)[0] == pytest.approx(2.089, rel=0.005)
    assert reserves(net, Rule(risk_short_mw=5))[0][0] == pytest.approx(125.56, rel=0.005)


@pytest.mark.parametrize("coverage", [0.9, 0.99])
def test_skewed_parts_agree_with_a_monte_carlo_sum(coverage):
    laws = {
        "load": stats.t(4, 10, 40),
        "wind": stats.gamma(1.5, -90, 60),
        "solar": stats.lognorm(0.7, -60, 50),
    }
    net = net_load({name: Distributions(law.ppf(OPEN_LEVELS)[None, :]) for name, law in laws.items()})
    rng = np.random.default_rng(0)
    load, wind, solar = (law.rvs(3_000_000, random_state=rng) for law in laws.values())
    drawn = load - wind - solar
    low, high = np.quantile(drawn, [(1 - coverage) / 2, (1 + coverage) / 2])
    up_mw, down_mw = reserves(net, Rule(coverage=coverage))
    assert [up_mw[0], down_mw[0]] == pytest.approx([high, -low], rel=0.01)
    assert shortfall_risk(-net, down_mw)[0] == pytest.approx((low - drawn).clip(0).mean(), rel=0.03)


def test_a_point_mass_only_shifts():
    load = from_samples(np.array([[-3.0, 1.0, 20.0]]))
    np.testing.assert_array_equal(net_load({"load": load, "solar": gauss(0, 0)}).values_mw, load.values_mw)
    assert (convolve([gauss(2, 0), gauss(3, 0)]).values_mw == 5).all()


def test_an_outlier_keeps_its_weight_and_coarsens_nothing():
    body = 60 * stats.norm.ppf((np.arange(1999) + 0.5) / 1999)
    net = convolve([from_samples(np.append(body, 2e7)[None, :]), gauss(0, 80)])
    assert quantile(net, 0.95)[0] == pytest.approx(100 * stats.norm.ppf(0.95 / 0.9995), rel=0.005)
    assert shortfall_risk(net, np.array([1000.0]))[0] == pytest.approx(2e7 / 2000, rel=0.03)


def test_halving_the_step_moves_no_reserve_by_half_a_percent():
    rng = np.random.default_rng(2)
    parts = [from_samples(scale * rng.standard_t(4, (200, 400))) for scale in (100, 60, 20)]
    coarse, fine = (
        np.array(reserves(convolve(parts, cells), Rule())) for cells in (CELLS_PER_SD, 2 * CELLS_PER_SD)
    )
    assert np.abs(coarse / fine - 1).max() < 0.005


sample_lists = st.lists(st.lists(st.floats(-1e4, 1e4), min_size=1, max_size=30), min_size=2, max_size=3)


@given(sample_lists)
def test_no_mass_is_lost_or_wraps_round(lists):
    parts = [from_samples(np.array([values])) for values in lists]
    net = convolve(parts)
    low, high = sum(map(min, lists)), sum(map(max, lists))
    assert (np.diff(net.values_mw) >= 0).all()
    assert low - 1e-6 <= net.values_mw[0, 0] and net.values_mw[0, -1] <= high + 1e-6
    assert mean(net)[0] == pytest.approx(sum(map(np.mean, lists)), abs=0.01 * (high - low) + 1e-6)


@given(st.sampled_from(["load", "wind", "solar"]), st.floats(1, 500))
def test_more_wind_or_solar_than_forecast_lowers_net_load(name, surplus_mw):
    parts = {"load": gauss(0, 60), "wind": gauss(0, 48), "solar": gauss(0, 64)}
    parts[name] = Distributions(parts[name].values_mw + surplus_mw)
    assert quantile(net_load(parts), 0.5)[0] == pytest.approx(
        surplus_mw if name == "load" else -surplus_mw, abs=0.1
    )


def test_a_row_does_not_depend_on_the_batch_that_it_is_in():
    rng = np.random.default_rng(0)
    parts = [normal(rng.normal(0, 100, 500), rng.uniform(500, 1000, 500)) for _ in range(3)]
    alone = convolve([part[-1:] for part in parts])
    np.testing.assert_array_equal(convolve(parts).values_mw[-1:], alone.values_mw)
