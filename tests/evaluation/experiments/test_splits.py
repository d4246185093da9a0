import numpy as np
import pytest
from scipy import stats

from flexreserve.errors import InputError
from flexreserve.evaluation.experiments.ablation import ablation, ablation_tables
from flexreserve.evaluation.experiments.comparison import comparison, comparison_tables
from flexreserve.evaluation.experiments.splits import random_split
from flexreserve.sizing.settings import Rule, Settings
from tests.evaluation.frames import hourly_clock, resource, zone

CLOCK = hourly_clock(365)


def spread_follows_level():
    """Normal errors of 20 or 200 MW as the forecast is low or high: no correlation, but much information."""
    rng = np.random.default_rng(0)
    forecast_mw = rng.uniform(1000, 2000, len(CLOCK))
    return zone(CLOCK, load=resource(rng.normal(0, np.where(forecast_mw < 1500, 20, 200)), forecast_mw))


def test_a_year_splits_into_the_papers_255_and_110_whole_days():
    series = spread_follows_level()
    split = random_split(series, seed=0, number=0)
    assert np.bincount(split.scored.reshape(365, 24).sum(axis=1))[[0, 24]].tolist() == [255, 110]
    np.testing.assert_array_equal(np.isnan(split.learning.net_errors_mw()[:, 0]), split.scored)
    same, *others = (random_split(series, *draw).scored for draw in ((0, 0), (0, 1), (1, 0)))
    assert (same == split.scored).all()
    assert all((other != split.scored).any() for other in others)


def test_scored_days_touch_neither_the_variable_nor_the_reserves():
    series = spread_follows_level()
    load, scored = series.resources["load"], random_split(series, 0, 0).scored
    by_hour = np.where(scored, 1e4 * (CLOCK.hour + 1), load.errors_mw[:, 0])
    spoilt = zone(CLOCK, load=resource(by_hour, load.forecast_mw))
    before, after = (comparison(one, Settings(), [0]) for one in (series, spoilt))
    learnt = ["load", "up_mw", "down_mw", "risk_short_mw", "risk_long_mw"]
    assert before[learnt].equals(after[learnt])
    assert (after.miss_short == after.intervals).all()


def test_knn_finds_the_spread_that_static_pools():
    tables = comparison_tables(comparison(spread_follows_level(), Settings(), range(4)), Rule(), "static")
    summary = tables["summary"].set_index("method")
    np.testing.assert_allclose(summary.coverage[["static", "knn"]], 0.9, atol=0.01)
    # The pooled P95 is the wide half's P90; the true mean P95 is 1.645 times 110 MW.
    assert summary.arr_mw["static"] == pytest.approx(2 * 1.2816 * 200, rel=0.04)
    assert summary.arr_mw["knn"] == pytest.approx(2 * 1.645 * 110, rel=0.05)
    assert tables["variables"].query("method == 'knn'")[["variable", "share"]].to_numpy().tolist() == [
        ["level", 1]
    ]


def test_gaussian_underestimates_the_long_tail_of_skewed_errors_and_overestimates_the_short():
    draws = stats.expon.ppf((np.random.default_rng(0).permutation(len(CLOCK)) + 0.5) / len(CLOCK))
    series = zone(
        CLOCK, load=resource(100 * (1 - draws), np.random.default_rng(1).uniform(1000, 2000, len(CLOCK)))
    )
    risk = comparison_tables(comparison(series, Settings(), range(4)), Rule())["gaussian_risk"].set_index(
        "direction"
    )
    # Beyond 1.645 standard deviations a normal leaves 0.02089 of one, and an exponential exp(-2.645).
    assert risk.gaussian_mw["long"] == pytest.approx(2.089, rel=0.03)
    assert risk.loc["long", ["error_empirical", "error_realised"]].tolist() == pytest.approx(
        [0.706] * 2, abs=0.04
    )
    assert risk.error_knn["long"] == pytest.approx(1 - 2.089 / 5, abs=0.05)
    assert risk.realised_mw["short"] == 0 < risk.gaussian_mw["short"]


def test_ablation_separates_nmi_from_correlation_but_not_under_b0():
    narr = ablation_tables(ablation(spread_follows_level(), Settings(), range(2)), Rule())["summary"]
    narr = narr.pivot(index="binning", columns="criterion", values="narr")
    assert narr.nmi["B0"] == narr.correlation["B0"]
    np.testing.assert_allclose(narr.nmi[1:] / narr.nmi["B0"], 1.645 * 110 / (1.2816 * 200), rtol=0.07)


def test_a_few_days_are_refused():
    with pytest.raises(InputError, match="A has 9 days"):
        random_split(zone(hourly_clock(9), load=resource(np.ones(9 * 24))), 0, 0)
