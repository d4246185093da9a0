"""The moving windows, against NumPy's and pandas' slower ones."""

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from flexreserve.sizing.windows import trailing_quantile, windows


def test_windows_hold_every_run_of_rows():
    table = np.arange(40.0).reshape(10, 4)[:, ::2]
    np.testing.assert_array_equal(windows(table, 3), sliding_window_view(table, 3, axis=0).swapaxes(1, 2))


@pytest.mark.parametrize(
    ("days", "level", "at_least"), [(1, 0.5, 1), (14, 0.5, 5), (28, 1.0, 7), (99, 0.1, 3)]
)
def test_a_trailing_quantile_skips_gaps_and_keeps_ties(days, level, at_least):
    rng = np.random.default_rng(0)
    daily = rng.choice([np.nan, np.inf, -np.inf, *range(-5, 6)], (80, 3))
    daily[30:50, 0] = np.nan
    known = pd.DataFrame(np.where(np.isfinite(daily), daily, np.nan))
    expected = known.rolling(days, min_periods=at_least).quantile(level).to_numpy()
    np.testing.assert_allclose(trailing_quantile(daily, days, level, at_least), expected, atol=1e-12)
    np.testing.assert_allclose(
        trailing_quantile(daily[:, 1], days, level, at_least), expected[:, 1], atol=1e-12
    )
