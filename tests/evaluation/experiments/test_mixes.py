from datetime import date

import numpy as np
import pytest
from scipy import stats

from flexreserve.errors import InputError
from flexreserve.evaluation.experiments.mixes import mix_summary, source_mixes
from flexreserve.sizing.settings import Rule, Settings
from tests.evaluation.frames import hourly_clock, resource, zone

CLOCK = hourly_clock(120)
STORM = CLOCK.day == date(2024, 1, 20).toordinal()


def stormy():
    """Load and wind errors of 30 and 40 MW, but for one day whose forecasts warn of twice that."""
    scores = stats.norm.ppf((np.random.default_rng(0).permutation(len(CLOCK)) + 0.5) / len(CLOCK))
    load, wind = (resource(np.where(STORM, 1e4, sd * scores), sd_mw=sd * (1 + STORM)) for sd in (30, 40))
    return zone(CLOCK, load=load, wind=wind)


def normal_risk(sd_mw, reserve_mw):
    return stats.norm(0, sd_mw).expect(lambda x: x - reserve_mw, lb=reserve_mw)


def test_history_misses_the_storm_and_its_risk_is_measured_on_ppp():
    intervals = source_mixes(stormy(), Settings(binning="B0", rule=Rule(risk_short_mw=5, risk_long_mw=5)))
    assert set(intervals.time.dt.date) == {date(2024, 1, 20)}
    means = mix_summary(intervals).set_index("mix")
    assert means.loc["PPP"].tolist() == pytest.approx([125.56, 125.56, 5, 5, 0, 0], rel=0.005)
    for mix, sd_mw in {"PDD": np.hypot(60, 40), "DPD": np.hypot(30, 80), "DDP": 50, "DDD": 50}.items():
        assert normal_risk(sd_mw, means.up_mw[mix]) == pytest.approx(5, rel=0.03)
        assert means.risk_short_mw[mix] == pytest.approx(normal_risk(100, means.up_mw[mix]), rel=0.005)
        assert means.over_short[mix] == 1


def test_default_ceilings_are_ppps_risk_at_the_coverage_target():
    first = source_mixes(stormy(), Settings(), date(2024, 1, 5)).iloc[0]
    assert (first.ceiling_long_mw, first.up_mw) == pytest.approx((2.089 / 2, 164.49 / 2), rel=0.005)


def test_refusals():
    with pytest.raises(InputError, match="no probabilistic forecast"):
        source_mixes(zone(CLOCK, load=resource(np.ones(len(CLOCK)))), Settings())
    with pytest.raises(InputError, match="2030-01-01"):
        source_mixes(stormy(), Settings(), date(2030, 1, 1))
