import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flexreserve.sizing.distributions import LEVELS, mean, standard_deviation
from flexreserve.sizing.samples import empirical, fitted_normal, select_samples
from flexreserve.sizing.settings import Rule, Settings


def chosen(values, query, **options):
    values = np.array(values, dtype=float)
    samples = select_samples(values, values[:, None], np.array([float(query)]), **options)
    return sorted(samples.errors_mw[samples.start[0] : samples.stop[0], 0])


def test_the_four_strategies_by_hand():
    values = [0, 1, 2, 3, 4, 5, 60, 100]
    assert chosen(values, 4.4, k=2, binning="B0") == values
    assert chosen(values, 4.4, k=2, binning="B1", bins=2) == [0, 1, 2, 3, 4, 5]
    assert chosen(values, 4.4, k=2, binning="B2", bins=2) == [4, 5, 60, 100]
    assert chosen(values, 4.4, k=3, binning="B3") == [3, 4, 5]


def test_an_empty_bin_borrows_from_both_neighbours():
    assert chosen([0, 25, 26, 70, 100], 50, k=4, binning="B1", bins=5) == [25, 26, 70]


def test_calendar_distance_wraps_round():
    assert chosen(range(24), 0, k=3, period=24) == [0, 1, 23]


@given(
    st.lists(st.integers(0, 23), min_size=1, max_size=80),
    st.integers(0, 23),
    st.integers(1, 90),
    st.sampled_from([None, 24]),
    st.randoms(),
)
def test_neighbours_are_the_brute_force_ones_in_any_row_order(values, query, k, period, random):
    values, errors = np.array(values, dtype=float), np.sin(np.arange(len(values)))
    distance = np.abs(values - query)
    distance = np.minimum(distance, 24 - distance) if period else distance
    near = errors[distance <= np.sort(distance)[min(k, len(values)) - 1]]
    order = random.sample(range(len(values)), len(values))
    found = empirical(
        select_samples(values[order], errors[order, None], np.array([float(query)]), k=k, period=period)
    )
    np.testing.assert_allclose(found.values_mw[0], np.quantile(near, LEVELS, method="hazen"), atol=1e-6)


def test_the_gaussian_takes_the_bins_mean_and_variance():
    errors = fitted_normal(select_samples(np.zeros(3), np.array([[1.0], [4.0], [7.0]]), np.zeros(1), k=9))
    assert [mean(errors)[0], standard_deviation(errors)[0]] == pytest.approx([4, 3], rel=0.002)


@pytest.mark.parametrize(
    ("coverage", "minutes", "k"), [(0.9, 60, 400), (0.95, 60, 400), (0.99, 60, 2000), (0.9, 15, 1600)]
)
def test_k_is_400_hours_and_grows_to_ten_per_tail(coverage, minutes, k):
    assert Settings(rule=Rule(coverage=coverage)).neighbours(minutes) == k
