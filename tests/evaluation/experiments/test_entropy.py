from datetime import date

import numpy as np
import pytest
from scipy import stats

from flexreserve.evaluation.experiments.entropy import daily_entropy, entropy, extreme_days
from flexreserve.sizing.convolution import convolve
from flexreserve.sizing.distributions import OPEN_LEVELS, Distributions, normal
from flexreserve.sizing.settings import Settings
from tests.evaluation.frames import hourly_clock, resource, zone


def batch(law):
    return Distributions(law.ppf(OPEN_LEVELS)[None])


@pytest.mark.parametrize(
    "law", [stats.norm(5, 100), stats.uniform(0, 50), stats.t(4, 0, 30), stats.gamma(3, 0, 20)]
)
def test_closed_forms(law):
    assert entropy(batch(law), 0.01)[0] == pytest.approx(law.entropy(), abs=0.015)


@pytest.mark.parametrize("cells_per_sd", [16, 32, 128])
def test_entropy_does_not_follow_the_lattice_step(cells_per_sd):
    summed = convolve([batch(stats.norm(0, 60)), batch(stats.norm(0, 80))], cells_per_sd)
    assert entropy(summed, 0.01)[0] == pytest.approx(stats.norm(0, 100).entropy(), abs=0.003)


def test_a_point_mass_counts_as_a_normal_of_the_resolution():
    assert entropy(normal(np.zeros(1), np.zeros(1)), 2)[0] == pytest.approx(stats.norm(0, 2).entropy())
    half = Distributions(batch(stats.norm(0, 50)).values_mw.clip(0))
    assert entropy(half, 2)[0] == pytest.approx(stats.norm(0, 10).entropy())


def test_days_rank_by_spread_not_by_length_and_incomplete_ones_are_left_out():
    clock = hourly_clock(4, date(2024, 10, 26), "Europe/Berlin")
    sd_mw = np.array([101.0, 100, 50, 500])[clock.day - clock.day[0]]
    sd_mw[-1] = np.nan
    daily = daily_entropy(zone(clock, load=resource(np.zeros(len(clock)), sd_mw=sd_mw)), Settings())
    np.testing.assert_allclose(
        daily.entropy, [24, 25, 24] * stats.norm(0, [101, 100, 50]).entropy(), rtol=1e-6
    )
    extremes = extreme_days(daily).iloc[0]
    assert (extremes.most_uncertain, extremes.least_uncertain) == (date(2024, 10, 26), date(2024, 10, 28))
