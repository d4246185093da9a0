from datetime import date

import numpy as np
import pytest
from scipy import stats

from flexreserve.sizing.selection import best, codes, correlation, nmi, score_variables
from flexreserve.sizing.series import make_clock

CLOCK = make_clock(date(2024, 1, 1), date(2024, 6, 30), "UTC", 60)


def test_nmi_by_hand():
    x = np.array([0, 0, 1, 1])
    assert nmi(x, 1 - x) == pytest.approx(1)
    assert nmi(x, np.array([0, 1, 0, 1])) == pytest.approx(0)
    # H(X) = 1 bit, H(Y) = 0.8113, H(X, Y) = 1.5
    assert nmi(x, np.array([0, 0, 0, 1])) == pytest.approx(2 * 0.3113 / 1.8113, abs=1e-4)
    assert nmi(0 * x, 0 * x) == 0


def test_bins_hold_equal_counts_and_ties_share_one():
    assert np.bincount(codes(np.arange(160.0))).tolist() == [10] * 16
    assert len(set(codes(np.append(np.zeros(100), np.arange(1.0, 61)))[:100])) == 1


def test_correlation_is_scipys():
    x, y = np.random.default_rng(0).normal(size=(2, 50))
    assert correlation(x, x + y) == pytest.approx(stats.pearsonr(x, x + y).statistic)


def test_nmi_finds_a_spread_that_correlation_misses():
    rng = np.random.default_rng(0)
    forecast_mw = rng.uniform(0, 1000, len(CLOCK))
    errors_mw = (rng.normal(size=len(CLOCK)) * np.abs(forecast_mw - 500) + 20 * CLOCK.weekday)[:, None]
    assert best(score_variables(forecast_mw, errors_mw, CLOCK, "nmi")) == "level"
    assert best(score_variables(forecast_mw, errors_mw, CLOCK, "correlation")) == "weekday"
