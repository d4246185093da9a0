import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from flexreserve.api import DataWarning, prepare_zones, size_reserves
from flexreserve.errors import InputError
from flexreserve.sizing.methods import METHODS
from flexreserve.synthetic import generate
from tests.grids import TIMEZONE, make_grid, on, with_bands

DAY = "2024-10-27"
ALL = ("load", "wind", "solar")


def size(forecasts, actuals, day=DAY, method="knn", **settings):
    return size_reserves(forecasts, actuals, timezone=TIMEZONE, day=day, method=method, **settings)


@pytest.mark.parametrize("minutes", [60, 15, 5])
@pytest.mark.parametrize(
    ("first", "day", "hours"), [("2024-03-20", "2024-03-31", 23), ("2024-10-16", DAY, 25)]
)
def test_a_day_has_its_own_number_of_intervals(minutes, first, day, hours):
    reserves = size(*make_grid(first, 13, minutes=minutes), day)
    assert len(reserves) == hours * 60 // minutes and reserves["time"].is_unique


@pytest.mark.parametrize("method", ["knn", "gaussian", "adaptive"])
@pytest.mark.parametrize("form", [("q10", "q90"), ("poe90", "poe10"), ("lower80", "upper80")])
def test_normal_bands_give_the_closed_forms_without_history(form, method):
    forecasts, actuals = make_grid()
    forecasts = with_bands(forecasts, {"load": 80, "wind": 60}).rename(
        columns=dict(zip(("q10", "q90"), form, strict=True))
    )
    reserves = size(forecasts, actuals[:0], method=method, sources="PPP")
    np.testing.assert_allclose(reserves[["up_mw", "down_mw"]], 164.49, rtol=0.005)
    np.testing.assert_allclose(reserves[["risk_short_mw", "risk_long_mw"]], 2.089, rtol=0.005)
    by_risk = size(forecasts, actuals[:0], method=method, sources="PPP", risk_short_mw=5, risk_long_mw=5)
    np.testing.assert_allclose(by_risk[["up_mw", "down_mw"]], 125.56, rtol=0.005)


def test_a_band_is_measured_from_the_point_forecast_or_else_its_median():
    forecasts, actuals = make_grid(resources=["load"])
    forecasts = with_bands(forecasts, {"load": 100})
    low = size(forecasts.assign(mw=forecasts["mw"] - 30), actuals[:0], sources="PDD")
    np.testing.assert_allclose(low[["up_mw", "down_mw"]], [[194.49, 134.49]] * 25, rtol=0.001)
    np.testing.assert_allclose(
        size(forecasts.drop(columns="mw"), actuals[:0], sources="PDD")["up_mw"], 164.49, rtol=0.001
    )


@pytest.mark.parametrize(
    ("sources", "sd_mw"), [("DDD", np.hypot(60, 48)), ("PDD", np.hypot(200, 48)), ("DPD", np.hypot(60, 150))]
)
def test_each_resource_takes_its_own_source(sources, sd_mw):
    forecasts, actuals = make_grid("2024-07-01", 120)
    reserves = size(with_bands(forecasts, {"load": 200, "wind": 150}), actuals, sources=sources)
    assert (reserves["up_mw"] + reserves["down_mw"]).mean() == pytest.approx(2 * 1.6449 * sd_mw, rel=0.05)


def test_probabilistic_reserves_match_the_generators_true_quantiles():
    system = generate(12, zones=["H"])
    reserves = size_reserves(
        system.forecasts,
        system.actuals,
        timezone="America/New_York",
        day="2019-01-12",
        method="knn",
        sources="PPP",
    )
    true_mw = system.truth["H", "load"].error_quantiles_mw(np.array([0.05, 0.95]))[-24:]
    np.testing.assert_allclose(reserves[["down_mw", "up_mw"]], true_mw * [-1, 1], rtol=0.005)


def test_the_three_deviations():
    forecasts, actuals = make_grid(resources=["load"], fine=5)
    actuals["mw"] = np.repeat(forecasts["mw"].to_numpy(), 12) + np.tile([17.0, -3.0], len(actuals) // 2)
    found = {
        kind: size(forecasts, actuals, deviation=kind).iloc[0]
        for kind in ("uncertainty", "variability", "both")
    }
    pairs = [[row["up_mw"], row["down_mw"]] for row in found.values()]
    np.testing.assert_allclose(pairs, [[7, 0], [10, 10], [17, 3]], atol=1e-3)


def test_variability_is_added_to_a_band():
    forecasts, actuals = make_grid(resources=["load"], fine=5)
    reserves = size(with_bands(forecasts, {"load": 1}), actuals, sources="PDD", deviation="both")
    np.testing.assert_allclose(
        reserves["up_mw"], 11.28, rtol=0.01
    )  # half of the swings are +10, and z(0.9) = 1.28


def test_static_histogram_and_three_plus_five_by_hand():
    forecasts, actuals = make_grid("2024-08-01", 90, resources=ALL)
    wide = (actuals.assign(mw=actuals["mw"] - forecasts["mw"])).pivot(
        index="time", columns="resource", values="mw"
    )
    errors = (wide["load"] - wide["wind"] - wide["solar"])[:"2024-10-25"]
    assert size(forecasts, actuals, method="static")["up_mw"][0] == pytest.approx(
        np.quantile(errors, 0.95, method="hazen"), abs=0.01
    )
    noon = errors[errors.index.hour == 12][-40:]
    assert size(forecasts, actuals, method="histogram")["down_mw"][13] == pytest.approx(
        -noon.quantile(0.05), abs=0.01
    )
    day = forecasts[on(forecasts, DAY)].pivot(index="time", columns="resource", values="mw")
    expected_mw = 0.03 * day["load"] + 0.05 * (day["wind"] + day["solar"])
    np.testing.assert_allclose(
        size(forecasts, actuals, method="three-plus-five")["down_mw"], expected_mw, atol=0.001
    )


@pytest.mark.parametrize("method", ["knn", "gaussian", "adaptive"])
def test_solar_at_night_needs_nothing(method):
    reserves = size(*make_grid(resources=["solar"]), method=method).set_index("time")
    assert (reserves.between_time("19:00", "05:00")[["up_mw", "down_mw", "risk_short_mw"]] == 0).all(
        axis=None
    )
    assert (reserves.between_time("09:00", "15:00")["up_mw"] > 15).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_missing_forecast_is_sized_and_flagged(method):
    forecasts, actuals = make_grid()
    gap = (forecasts["time"] == "2024-10-27 12:00+01:00") & (forecasts["resource"] == "wind")
    row = size(forecasts[~gap], actuals, method=method).iloc[13]
    assert "wind: no forecast" in row["flag"] and row["up_mw"] > 50


def test_the_system_is_sized_from_summed_series():
    forecasts, actuals = make_grid()
    twice = [
        pd.concat([frame, frame[frame["resource"] == "load"].assign(zone="South")])
        for frame in (forecasts, actuals)
    ]
    means = size(*twice, method="static").groupby("zone")["up_mw"].mean()
    # The two loads err together, so they add in full: convolving the zones would give 160 MW.
    assert means[["North", "South", "SYSTEM"]].tolist() == pytest.approx(
        1.6449 * np.array([np.hypot(60, 48), 60, np.hypot(120, 48)]), rel=0.08
    )


@pytest.mark.filterwarnings("ignore::flexreserve.api.DataWarning")
@pytest.mark.parametrize("method", METHODS)
def test_nothing_after_the_deadline_or_in_the_row_order_counts(method):
    forecasts, actuals = make_grid(zones=["North", "South"], resources=ALL)
    forecasts = with_bands(forecasts).assign(
        issue_time=forecasts["time"].dt.normalize() - pd.Timedelta(hours=12)
    )
    known = size(
        forecasts[on(forecasts, "2024", DAY)],
        actuals[on(actuals, "2024", "2024-10-25")],
        method=method,
        sources="PDD",
    )

    late = forecasts[on(forecasts, DAY)].assign(
        mw=1.0, issue_time=pd.Timestamp("2024-10-26 18:01", tz=TIMEZONE)
    )
    newcomer = forecasts[on(forecasts, "2024-10-28", "2025") & (forecasts["zone"] == "North")].assign(
        zone="East"
    )
    actuals.loc[on(actuals, "2024-10-26", "2025"), "mw"] += 150
    revised = actuals[on(actuals, "2024-10-20")].assign(
        mw=lambda rows: rows["mw"] + 99, issue_time=late["issue_time"].iloc[0]
    )
    shuffled = (
        pd.concat(parts).sample(frac=1, random_state=0)
        for parts in ([forecasts, late, newcomer], [actuals, revised])
    )
    pd.testing.assert_frame_equal(size(*shuffled, method=method, sources="PDD"), known)


def test_a_revised_actual_counts_from_the_first_deadline_that_it_meets():
    forecasts, actuals = make_grid()
    old = on(actuals, "2024-10-01", "2024-10-10")
    fixed = actuals.assign(mw=actuals["mw"] + 200 * old * (actuals["resource"] == "load"))
    both = pd.concat([actuals, fixed[old].assign(issue_time=pd.Timestamp("2024-10-26 18:00", tz=TIMEZONE))])
    expected = pd.concat([size(forecasts, actuals, "2024-10-26"), size(forecasts, fixed)], ignore_index=True)
    pd.testing.assert_frame_equal(size(forecasts, both, "2024-10-26", last_day=DAY), expected)


def test_a_day_that_fails_is_an_error_or_is_skipped_aloud():
    forecasts, actuals = make_grid()
    forecasts = forecasts[~on(forecasts, DAY)]
    with pytest.raises(InputError, match=r"2024-10-27.*no forecast for most of the day"):
        size(forecasts, actuals)
    with pytest.warns(DataWarning, match="2024-10-27 is skipped"):
        assert len(size(forecasts, actuals, "2024-10-26", last_day="2024-10-28", skip_failed=True)) == 48


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"covrage": 0.9}, "did you mean 'coverage'"),
        ({"coverage": 90}, "write 90% as 0.9"),
        ({"sources": "PDD"}, "none has two quantiles"),
        ({"deviation": "both"}, "needs actuals whose step"),
        ({"step_minutes": 15}, "coarser than the study's 15-minute step"),
        ({"zones": ["Nord"]}, "only North"),
        ({"day": "27.10.2024"}, "write a day as"),
    ],
)
def test_a_mistake_names_its_cause(settings, cause):
    with pytest.raises(InputError, match=cause):
        size(*make_grid(), **settings)


def test_whole_series_span_the_data():
    zones = list(prepare_zones(*make_grid(days=10, zones=["B", "A"]), timezone=TIMEZONE))
    assert [(series.zone, len(series.clock)) for series in zones] == [("A", 240), ("B", 240), ("SYSTEM", 240)]


@pytest.mark.slow
def test_the_library_imports_no_orchestration():
    heavy = {"prefect", "great_expectations", "duckdb"}
    code = f"import sys, flexreserve.api; sys.exit(bool({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_actuals_are_never_widened_to_the_forecasts_quantiles(monkeypatch):
    from flexreserve.chain.stages import series

    def watched(forecasts, actuals, *more):
        seen.append(("q10" in forecasts, "q10" in actuals))
        return align(forecasts, actuals, *more)

    seen, align = [], series.align_tables
    monkeypatch.setattr(series, "align_tables", watched)
    forecasts, actuals = make_grid(fine=15)
    size_reserves(
        with_bands(forecasts), actuals, timezone=TIMEZONE, day="2024-10-27", method="knn", sources="PPD"
    )
    assert set(seen) == {(True, False)}
