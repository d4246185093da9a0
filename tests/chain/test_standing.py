"""Fallbacks and flags, through the library call. Expected figures are closed forms of the planted errors."""

import numpy as np
import pandas as pd
import pytest

from flexreserve.api import size_reserves
from flexreserve.errors import InputError
from flexreserve.sizing.methods import METHODS
from tests import mornings
from tests.grids import TIMEZONE, make_grid, on, with_bands
from tests.mornings import DAY, MORNINGS, scaled, sound, west

pytestmark = pytest.mark.filterwarnings("ignore::flexreserve.api.DataWarning")
SIDES = ["up_mw", "down_mw"]
SOUND_MW = 1.6449 * np.hypot(60, 48)  # one zone's, each way
LAPLACE_95 = np.log(10) / np.sqrt(2)  # in standard deviations


def sized(forecasts, actuals, day=DAY, **settings):
    settings = {"timezone": TIMEZONE, "fallback": True, "method": "knn", **settings}
    return size_reserves(forecasts, actuals, day=day, **settings).set_index("zone")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("morning", MORNINGS)
def test_every_interval_gets_a_figure_that_names_its_rung(morning, method):
    forecasts, actuals, rung, cause, areas = morning()
    found = sized(forecasts, actuals, method=method)
    assert found.groupby("zone").size().to_dict() == {"East": 25, "West": 25, "SYSTEM": 25}
    fell = found["flag"].str.contains(f"fallback rung {rung}") & found["flag"].str.contains(cause)
    assert set(found.index[fell]) == set(areas) and fell.sum() == 25 * len(areas)
    assert (found.groupby("zone")[SIDES].mean() > SOUND_MW * 0.7).all(axis=None)
    assert found[SIDES].max(axis=None) < 10 * SOUND_MW


@pytest.mark.parametrize("morning", MORNINGS)
def test_without_the_setting_the_day_stops_and_the_message_names_it(morning):
    forecasts, actuals, *_ = morning()
    with pytest.raises(InputError, match="`fallback = true`") as raised:
        sized(forecasts, actuals, fallback=False)
    assert "exclude" not in str(raised.value)


@pytest.mark.parametrize("method", ["adaptive", "knn"])
def test_sound_data_are_sized_the_same_with_and_without(method):
    pd.testing.assert_frame_equal(
        *(sized(*sound(), method=method, fallback=allowed) for allowed in (True, False))
    )


@pytest.mark.parametrize("morning", MORNINGS)
def test_nothing_after_the_cut_off_moves_a_fallback(morning):
    forecasts, actuals, *_ = morning()
    altered = (
        scaled(forecasts, on(forecasts, "2024-10-28"), 7),
        scaled(actuals, on(actuals, "2024-10-26", "2025"), 0),
    )
    pd.testing.assert_frame_equal(
        sized(*altered, method="adaptive"), sized(forecasts, actuals, method="adaptive")
    )


def test_old_errors_never_hold_less_than_static():
    forecasts, actuals = make_grid("2024-06-01", 150, resources=["load"])
    actuals = actuals[on(actuals, "2024", "2024-09-15")]
    errors_mw = actuals["mw"] - forecasts["mw"][actuals.index]
    found = sized(forecasts, actuals, method="adaptive")
    static_mw = np.quantile(errors_mw, [0.95, 0.05], method="hazen") * [1, -1]
    np.testing.assert_allclose(found[SIDES].min(), static_mw, atol=0.002)
    assert (
        found["flag"].str.contains("raised to the static") == (found[SIDES] < static_mw + 0.002).any(axis=1)
    ).all()


@pytest.mark.parametrize(("coverage", "deviations"), [(0.9, LAPLACE_95), (0.99, 2 * LAPLACE_95)])
def test_a_new_zone_holds_a_share_of_its_forecast_scaled_to_the_target(coverage, deviations):
    forecasts, actuals = make_grid("2024-10-24", 4, resources=["load"])
    found = sized(forecasts, actuals, coverage=coverage)
    expected_mw = 0.06 * deviations * forecasts["mw"][on(forecasts, DAY)]
    np.testing.assert_allclose(found["up_mw"], expected_mw, atol=0.002)


@pytest.mark.parametrize("kind", ["forecasts", "actuals"])
def test_a_zone_in_kw_from_the_start_takes_its_level_from_the_side_that_is_in_mw(kind):
    frames = dict(zip(["forecasts", "actuals"], make_grid(resources=["load"]), strict=True))
    frames[kind] = frames[kind].assign(mw=frames[kind]["mw"] * 1000)
    assert sized(**frames)["up_mw"].mean() == pytest.approx(0.06 * LAPLACE_95 * 5025, rel=0.03)


def test_a_small_new_zone_does_not_put_the_whole_system_on_a_share():
    forecasts, actuals = (scaled(frame, west(frame), 0.01) for frame in mornings.zone_three_days_old()[:2])
    assert sized(forecasts, actuals).loc["SYSTEM", "up_mw"].mean() == pytest.approx(SOUND_MW, rel=0.1)


def test_quantiles_with_no_history_fall_back_on_a_share_when_they_do_not_come():
    forecasts, actuals = make_grid(resources=["load"])
    found = sized(
        with_bands(forecasts[~on(forecasts, DAY)]), actuals[on(actuals, "2024-10-25")], sources="PDD"
    )
    assert found["flag"].str.startswith("fallback rung 4").all() and found["up_mw"].min() > 300


def test_a_lasting_ratio_is_learnt_as_it_was_recorded():
    forecasts, actuals = make_grid(resources=["load"])
    found = sized(forecasts, actuals.assign(mw=actuals["mw"] / 2), method="adaptive")
    assert found["flag"].str.startswith("fallback rung 2").all() and (found["up_mw"] == 0).all()
    assert found["down_mw"].mean() == pytest.approx(5025 / 2 + 1.6449 * 30, rel=0.02)


@pytest.mark.parametrize("day", ["2025-10-27", "2023-10-27"])
def test_a_day_far_from_any_data_is_an_error(day):
    with pytest.raises(InputError, match=f"{day} cannot be sized"):
        sized(*sound(), day=day)


@pytest.mark.parametrize("fault", ["ratio", "clock", "dead", "new"])
def test_a_fault_of_a_tiny_resource_stops_nothing_even_without_the_setting(fault):
    forecasts, actuals = (
        scaled(frame, frame["resource"] == "solar", 0.01)
        for frame in make_grid(resources=["load", "wind", "solar"])
    )
    solar = actuals["resource"] == "solar"
    if fault == "new":
        forecasts = forecasts[(forecasts["resource"] != "solar") | on(forecasts, DAY)]
    actuals = {
        "ratio": scaled(actuals, solar, 3.7),
        "clock": actuals.assign(time=actuals["time"] + pd.to_timedelta(2 * solar, unit="h")),
        "dead": actuals[~(solar & on(actuals, "2024-10-01", "2025"))],
        "new": actuals[~solar],
    }[fault]
    found = sized(forecasts, actuals, fallback=False)
    assert found["up_mw"].mean() == pytest.approx(SOUND_MW, rel=0.1)
    assert (found["flag"] == "").all() == (fault in ("ratio", "clock"))


def test_a_partial_sum_says_so():
    flags = sized(*sound(), exclude={"West": ["load"]}).groupby("zone")["flag"].agg(set).to_dict()
    assert flags == {
        "East": {""},
        "West": {"partial sum: excludes load"},
        "SYSTEM": {"partial sum: excludes load of West"},
    }
    chosen = sized(*make_grid(zones=["A", "B", "C"], resources=["load"]), zones=["A", "B"])
    assert set(chosen.loc["SYSTEM", "flag"]) == {"partial sum: excludes load of C"}


def test_a_skipped_check_that_would_have_fired_is_a_flag():
    forecasts, actuals, *_ = mornings.actuals_dead_for_40_days()
    flags = sized(forecasts, actuals, skip_checks=["stale", "spike"], fallback=False)["flag"]
    assert flags["West"].str.contains("skipped check stale would have fired for load: history is stale").all()
    assert flags["SYSTEM"].str.contains("would have fired in West").all() and (flags["East"] == "").all()
    actuals.loc[900, "mw"] += 4000
    assert (
        "spike would have fired for load: 1 spikes were kept"
        in sized(forecasts, actuals, skip_checks=["spike"])["flag"]["East"].iloc[0]
    )


@pytest.mark.parametrize(
    ("rule", "flagged"),
    [
        ({"coverage": 0.99}, False),
        ({"coverage": 0.9999}, True),
        ({"risk_short_mw": 1.0}, False),
        ({"risk_short_mw": 0.0001}, True),
    ],
)
def test_a_target_beyond_the_history_is_flagged(rule, flagged):
    found = sized(*make_grid(), method="adaptive", **rule)
    # 20 September to 25 October are 36 days.
    assert (found["flag"].str.contains("beyond what 864 hours of history") == flagged).all()


@pytest.mark.parametrize(
    ("resource", "mw"), [("load", 0.0), ("load", 4000.0), ("load", 9999.0), ("wind", 0.0), ("solar", 0.0)]
)
@pytest.mark.parametrize("days", [9, 70])
def test_a_placeholder_of_any_length_is_not_learnt_from(resource, mw, days):
    forecasts, actuals = make_grid("2024-05-01", 180, resources=["load", "wind", "solar"])
    rows = (forecasts["resource"] == resource) & on(
        forecasts, str(np.datetime64("2024-10-21") - days), "2024-10-20"
    )
    found = sized(forecasts.assign(mw=forecasts["mw"].mask(rows, mw)), actuals, method="static")
    pd.testing.assert_frame_equal(found, sized(forecasts[~rows], actuals, method="static"))


def test_a_burst_of_bad_readings_of_any_length_is_not_learnt_from():
    forecasts, actuals = make_grid("2024-05-01", 180, resources=["load"])
    rows = on(actuals, "2024-08-01", "2024-10-20") & (np.arange(len(actuals)) % 7 == 0)
    found = sized(forecasts, scaled(actuals, rows, 3), method="static", fallback=False)
    assert found["up_mw"].mean() == pytest.approx(1.6449 * 60, rel=0.06)


@pytest.mark.slow
def test_real_faults(real_data):
    def of(name, timezone, first, last, **settings):
        frames = (pd.read_parquet(real_data / name / f"{kind}.parquet") for kind in ("forecasts", "actuals"))
        return size_reserves(*frames, timezone=timezone, day=first, last_day=last, **settings)

    # DK1's solar is 3.7 times its forecast, and small beside the error of its wind.
    assert len(of("denmark", "Europe/Copenhagen", "2024-01-01", "2024-02-29")) == 3 * 60 * 24
    # IID's forecast is 0 MW for over a week of January. Its load is about 300 MW.
    february = of("us-balancing/IID", "America/Los_Angeles", "2019-02-01", "2019-02-28", fallback=True)
    assert (february["up_mw"] + february["down_mw"]).mean() < 70


def test_an_issue_older_than_usual_is_flagged_or_falls_back_but_a_weekly_rest_is_usual():
    forecasts, actuals = sound()
    day = forecasts["time"].dt.tz_localize(None).dt.normalize()
    # Nothing is issued at the weekend, so Sunday's forecast is two days old and Monday's three.
    issued = day - pd.to_timedelta(day.dt.day_of_week.map({6: 2, 0: 3}).fillna(1), unit="D")
    forecasts["issue_time"] = (issued + pd.Timedelta(hours=8)).dt.tz_localize(TIMEZONE)
    assert set(sized(forecasts, actuals, last_day="2024-10-28")["flag"]) == {""}
    dead = forecasts["issue_time"].where(
        ~west(forecasts), forecasts["issue_time"].clip(upper=pd.Timestamp("2024-10-21 08:00", tz=TIMEZONE))
    )
    flags = sized(forecasts.assign(issue_time=dead), actuals, fallback=False)["flag"]
    assert flags["West"].str.contains("old issue: 6 days before delivery, where 2 is usual").all()
    assert flags["SYSTEM"].str.contains("old issue in West").all() and set(flags["East"]) == {""}
    assert sized(forecasts.assign(issue_time=dead), actuals)["flag"]["SYSTEM"].str.contains("rung 3").all()
