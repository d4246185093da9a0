import numpy as np
import pytest
from scipy import stats

from flexreserve.sizing.distributions import LEVELS
from flexreserve.sizing.samples import empirical, select_samples
from tests.sizing import oracle
from tests.sizing.kernel_case import K, net_sd_mw, product, random_split


def test_the_oracle_gives_the_closed_form_for_normal_errors():
    scores = stats.norm.ppf((np.arange(5000) + 0.5) / 5000)
    grid_mw, mass = oracle.convolve_samples([60 * scores, 48 * scores, 64 * scores], 0.5)
    np.testing.assert_allclose(
        oracle.size(grid_mw, mass, 0.5, 0.9), [164.49, 164.49, 2.089, 2.089], rtol=0.002
    )


def test_both_of_the_oracles_searches_find_the_same_neighbours():
    values, rows = np.sort(np.random.default_rng(1).normal(size=500).round(1)), np.arange(500)
    for query in (-9, -0.05, 0, 0.33, 9):
        found = oracle.neighbours_in_sorted(values, rows, query, 40)
        np.testing.assert_array_equal(found, oracle.neighbours(values, rows, query, 40))


@pytest.mark.parametrize("queries", [3, 600], ids=["windows sorted as they are", "windows sorted by rank"])
@pytest.mark.parametrize("period", [None, 24])
def test_samples_are_the_oracles_with_ties_and_unmeasured_values(queries, period):
    rng = np.random.default_rng(2)
    values, asked = (rng.uniform(0, 23.9, size).round(1) for size in (900, queries))
    errors_mw = rng.standard_t(3, (900, 2))
    errors_mw[::7, 1] = np.nan
    found = empirical(select_samples(values, errors_mw, asked, k=100, period=period)).values_mw
    for row in range(0, queries, 1 + queries // 40):
        sample = oracle.neighbours(values, errors_mw, asked[row], 100, period)
        np.testing.assert_allclose(found[row], np.nanquantile(sample, LEVELS, method="hazen"), atol=1e-9)


@pytest.mark.parametrize("by_hour", [(), ("load", "solar")])
@pytest.mark.parametrize("coverage", [0.8, 0.9, 0.95])
def test_reserves_and_risks_are_the_oracles(by_hour, coverage):
    resources = {name: (*case[:2], case[2][::5], case[3]) for name, case in random_split(90, by_hour).items()}
    expected = oracle.size_intervals(resources, K, net_sd_mw(resources) / 300, coverage)
    apart = np.abs(product(resources, coverage) / expected - 1)
    # The product joins a sample's points by lines where the oracle keeps steps, which shows most in
    # the risks: they rest on as few as ten samples.
    assert apart[:, :2].mean() < 0.002
    assert apart[:, :2].max() < 0.01
    assert apart[:, 2:].mean() < 0.01
