import numpy as np
import pandas as pd
import pytest

from flexreserve.api import size_reserves
from tests.grids import TIMEZONE, make_grid, with_bands


def system_up_mw(forecasts, actuals):
    reserves = size_reserves(
        forecasts, actuals, timezone=TIMEZONE, day="2024-10-25", method="knn", sources="PPP"
    )
    return reserves["up_mw"][reserves["zone"] == "SYSTEM"].to_numpy()


def correlated(correlation):
    forecasts, actuals = make_grid("2024-08-01", 90, zones=["A", "B", "C"], resources=["load"])
    common = np.tile(np.random.default_rng(5).normal(0, 60, len(actuals) // 3), 3)
    errors = np.sqrt(1 - correlation) * (actuals["mw"] - forecasts["mw"]) + np.sqrt(correlation) * common
    return with_bands(forecasts), actuals.assign(mw=forecasts["mw"] + errors)


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_zonal_bands_are_pooled_at_the_measured_correlation(correlation):
    np.testing.assert_allclose(
        system_up_mw(*correlated(correlation)), 1.6449 * 60 * np.sqrt(3 + 6 * correlation), rtol=0.04
    )


def test_without_history_the_bands_are_added():
    forecasts, actuals = correlated(0)
    np.testing.assert_allclose(system_up_mw(forecasts, actuals[:0]), 1.6449 * 180, rtol=0.003)


def test_a_system_level_band_is_preferred_and_never_summed():
    forecasts, actuals = correlated(0)
    total = forecasts.groupby(["time", "resource"], as_index=False)["mw"].sum().assign(zone="SYSTEM")
    np.testing.assert_allclose(
        system_up_mw(pd.concat([forecasts, with_bands(total, {"load": 100})]), actuals), 164.49, rtol=0.001
    )
