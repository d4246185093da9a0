import numpy as np
import pytest

from flexreserve.sizing.adaptive.calibration import UNCALIBRATED, calibrate
from flexreserve.sizing.density import Track
from flexreserve.sizing.distributions import normal, stretch
from flexreserve.sizing.rules import reserves
from tests.sizing.adaptive.zones import Z95, settings

DAYS, SLOTS = 300, 24


def sized(errors_mw, first=200, mean_mw=0.0, **rule):
    """Reserves from day `first` on, where the forecast is always a normal error of 100 MW."""
    day = np.repeat(np.arange(len(errors_mw) // SLOTS), SLOTS) + 1000
    predicted = normal(np.full(len(day), mean_mw), np.full(len(day), 100.0))
    chosen, rows = settings(**rule), day >= 1000 + first
    up, down, flags = calibrate(Track(day, predicted, errors_mw[:, None]), np.unique(day[rows]), chosen)
    return *reserves(stretch(predicted[rows], up, down), chosen.rule), flags


def lopsided_mw(up_sd_mw, down_sd_mw):
    draws = np.random.default_rng(0).normal(size=DAYS * SLOTS)
    return draws * np.where(draws > 0, up_sd_mw, down_sd_mw)


def test_each_tail_follows_its_own_misses():
    up_mw, down_mw, _ = sized(lopsided_mw(150, 80))
    assert [up_mw.mean(), down_mw.mean()] == pytest.approx([Z95 * 150, Z95 * 80], rel=0.05)


def test_the_risk_rule_follows_uncovered_mw_and_not_misses():
    errors_mw = lopsided_mw(100, 100)
    errors_mw += 2 * np.maximum(errors_mw - 170, 0)  # as many misses, but larger
    up_mw, down_mw, _ = sized(errors_mw, risk_short_mw=2.089, risk_long_mw=2.089)
    recent_mw = errors_mw[-len(up_mw) :]
    assert np.maximum(recent_mw - Z95 * 100, 0).mean() > 5
    assert np.maximum(recent_mw - up_mw, 0).mean() == pytest.approx(2.089, rel=0.25)
    assert down_mw.mean() == pytest.approx(Z95 * 100, rel=0.05)
    assert sized(errors_mw)[0].mean() == pytest.approx(Z95 * 100, rel=0.05)


def test_with_both_rules_the_larger_reserve_holds():
    errors_mw, risk = lopsided_mw(150, 80), {"risk_short_mw": 1.0, "risk_long_mw": 8.0}
    both, by_share, by_risk = (
        np.array(sized(errors_mw, 280, **rule)[:2]) for rule in ({"coverage": 0.9, **risk}, {}, risk)
    )
    assert (by_risk[0] > by_share[0]).all() and (by_risk[1] < by_share[1]).all()
    np.testing.assert_allclose(both, np.maximum(by_share, by_risk), atol=1e-3)


def test_a_higher_target_never_gets_less():
    errors_mw = np.random.default_rng(0).uniform(-250, 250, DAYS * SLOTS)
    targets = (0.5, 0.8, 0.89, 0.9, 0.91, 0.95, 0.99, 0.999, 0.9999)
    up_mw = np.array([sized(errors_mw, 290, coverage=target)[0] for target in targets])
    assert (np.diff(up_mw, axis=0) >= -1e-9).all()


def test_a_reserve_held_at_zero_does_not_hide_misses():
    errors_mw = lopsided_mw(100, 100) + 1000
    day = np.repeat(np.arange(DAYS), SLOTS)
    track = Track(day, normal(np.full(len(day), 1000.0), np.full(len(day), 100.0)), errors_mw[:, None])
    assert calibrate(track, np.array([DAYS - 1]), settings())[1] == pytest.approx(1, abs=0.06)


def test_one_wild_day_moves_the_stretch_little():
    errors_mw = lopsided_mw(100, 100)
    wild_mw = errors_mw + 1e5 * (np.arange(len(errors_mw)) // SLOTS == 290)
    for rule in ({}, {"risk_short_mw": 2.0}):
        assert 1 < sized(wild_mw, 299, **rule)[0][0] / sized(errors_mw, 299, **rule)[0][0] < 1.45


def test_a_short_record_is_said():
    assert sized(lopsided_mw(100, 100)[: 10 * SLOTS], 0)[2] == [UNCALIBRATED] * 8 + [""] * 2
