import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from flexreserve.sizing.distributions import (
    LEVELS,
    Distributions,
    from_samples,
    mean,
    normal,
    quantile,
    standard_deviation,
    stretch,
)
from flexreserve.sizing.rules import reserves, risk_bound, shortfall_risk
from flexreserve.sizing.settings import Rule

NORMAL = normal(np.zeros(1), np.array([100.0]))
UNIFORM = Distributions(100 * LEVELS[None, :])
samples = st.lists(st.floats(-1e4, 1e4), min_size=1, max_size=60).map(lambda x: from_samples(np.array([x])))


@pytest.mark.parametrize("coverage", [0.5, 0.9, 0.937, 0.99, 0.997, 0.9999])
def test_normal_errors_give_the_closed_form_reserve_and_risk(coverage):
    z = stats.norm.ppf((1 + coverage) / 2)
    up_mw, down_mw = reserves(NORMAL, Rule(coverage=coverage))
    assert [up_mw[0], down_mw[0]] == pytest.approx([100 * z] * 2, rel=0.001)
    risk_mw = 100 * (stats.norm.pdf(z) - z * stats.norm.sf(z))
    assert shortfall_risk(NORMAL, up_mw)[0] == pytest.approx(risk_mw, rel=0.005 if coverage < 0.999 else 0.03)


def test_ceilings_apply_alone_and_each_to_its_own_side():
    up_mw, down_mw = reserves(NORMAL, Rule(risk_short_mw=5, risk_long_mw=2.089))
    assert [up_mw[0], down_mw[0]] == pytest.approx([125.56, 164.49], rel=0.001)


def test_with_both_rules_the_larger_reserve_holds():
    up_mw, down_mw = reserves(NORMAL, Rule(coverage=0.8, risk_short_mw=5, risk_long_mw=2.089))
    assert [up_mw[0], down_mw[0]] == pytest.approx([128.16, 164.49], rel=0.001)


def test_a_side_without_a_ceiling_keeps_the_default_coverage():
    assert reserves(NORMAL, Rule(risk_short_mw=5))[1][0] == pytest.approx(164.49, rel=0.001)


def test_each_tail_takes_its_own_share():
    up_mw, down_mw = reserves(NORMAL, Rule(miss_short=0.01, miss_long=0.1))
    assert [up_mw[0], down_mw[0]] == pytest.approx([232.63, 128.16], rel=0.001)


@pytest.mark.parametrize(
    ("reserve_mw", "risk_mw"), [(-10, 60), (0, 50), (33.3, 66.7**2 / 200), (100, 0), (150, 0)]
)
def test_risk_of_a_uniform_error_by_hand(reserve_mw, risk_mw):
    assert shortfall_risk(UNIFORM, np.array([float(reserve_mw)]))[0] == pytest.approx(risk_mw, abs=1e-9)
    if risk_mw:
        assert risk_bound(UNIFORM, risk_mw)[0] == pytest.approx(reserve_mw, abs=1e-7)


def test_a_biased_error_needs_no_reserve_on_one_side():
    up_mw, down_mw = reserves(normal(np.array([500.0]), np.array([100.0])), Rule())
    assert [up_mw[0], down_mw[0]] == pytest.approx([664.49, 0], abs=0.01)


def test_a_point_mass_needs_exactly_its_size():
    point = normal(np.array([0.0, 7.0]), np.zeros(2))
    assert reserves(point, Rule())[0].tolist() == [0, 7]
    assert reserves(point, Rule(risk_short_mw=2))[0].tolist() == [0, 5]


def test_moments_and_stretch_of_a_uniform_error():
    assert [mean(UNIFORM)[0], standard_deviation(UNIFORM)[0]] == pytest.approx([50, 100 / 12**0.5])
    wide = stretch(UNIFORM, np.array([2.0]), np.array([0.5]))
    assert [quantile(wide, p)[0] for p in (0, 0.5, 1)] == [25, 50, 150]


@pytest.mark.parametrize(("linear", "method"), [(False, "hazen"), (True, "linear")])
def test_sample_quantiles_are_numpys(linear, method):
    values = np.random.default_rng(1).gamma(2, 50, (3, 41))
    values[1, :9] = np.nan
    expected = np.nanquantile(values, LEVELS, axis=1, method=method).T
    np.testing.assert_allclose(from_samples(values, linear=linear).values_mw, expected)


@given(samples, st.floats(0.01, 0.9999), st.floats(0.01, 0.9999))
def test_more_coverage_never_needs_less_reserve(errors, a, b):
    low, high = (np.array(reserves(errors, Rule(coverage=c))) for c in sorted((a, b)))
    assert (high >= low - 1e-9).all() and (low >= 0).all()


@given(samples, st.floats(0.01, 1000), st.floats(0.01, 1000))
def test_a_lower_ceiling_never_needs_less_reserve_and_is_met(errors, a, b):
    tight, loose = (np.array(reserves(errors, Rule(risk_short_mw=g, risk_long_mw=g))) for g in sorted((a, b)))
    assert (tight >= loose - 1e-9).all()
    risk_mw = shortfall_risk(errors, tight[0])[0]
    assert risk_mw == pytest.approx(min(a, b)) if tight[0][0] > 0 else risk_mw <= min(a, b) + 1e-9
