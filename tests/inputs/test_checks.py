"""Each test plants one fault in a seeded series. The suites and the library must agree on it."""

import numpy as np
import pandas as pd
import pytest

from flexreserve.chain.in_memory import checked_zones
from flexreserve.inputs.checks import ROW_CHECKS, active, outside
from flexreserve.inputs.faults import failed_rows, row_measures
from flexreserve.inputs.grid import Grid
from flexreserve.inputs.readiness import check_days, stops
from flexreserve.inputs.survey import day_range, epochs, survey, with_steps
from flexreserve.readers.tables.long_or_wide import from_frame
from flexreserve.sizing.settings import Settings
from tests.grids import TIMEZONE, make_grid, on, with_bands

DAYS = day_range("2024-10-25", "2024-10-25")


@pytest.fixture(params=["library", pytest.param("suites", marks=pytest.mark.slow)])
def findings(request):
    """A function from frames to {(resource, check): (action, value)} for what did not pass."""
    judge = outside
    if request.param == "suites":
        from flexreserve.expectations.inputs import judge

    def find(forecasts, actuals, sources="DDD", **options):
        rows = pd.concat([from_frame(forecasts, "forecast", None), from_frame(actuals, "actual", None)])
        grid, settings = Grid(timezone=TIMEZONE, **options), Settings(sources=sources)
        holdings = survey(rows, grid, 2)
        grid = with_steps(grid, holdings, settings)
        zone = next(checked_zones(rows, epochs(holdings, DAYS)[0], DAYS[0] - 40, grid, settings))
        measures = row_measures(zone.raw)
        failed = failed_rows(measures, judge(measures, active(ROW_CHECKS, grid.skip_checks)))
        pd.testing.assert_frame_equal(failed, zone.failed)
        results = check_days(zone.raw, zone.clean, failed, DAYS, grid, settings, judge)
        find.stop = stops(results).get(DAYS[0], "")
        return {
            (row.resource, row.check, row.action): row.value
            for row in results[~results["passed"]].itertuples()
        }

    return find


def plant(frame, resource, first, hours, change):
    start = pd.Timestamp(first, tz=TIMEZONE)
    rows = (
        (frame["resource"] == resource)
        & (frame["time"] >= start)
        & (frame["time"] < start + pd.Timedelta(hours=hours))
    )
    return frame.assign(mw=frame["mw"].where(~rows, change(frame["mw"])))


def test_clean_data_pass(findings):
    assert findings(*make_grid(resources=["load", "wind", "solar"])) == {}


@pytest.mark.parametrize(
    ("resource", "hours", "change", "check"),
    [
        ("load", 10, lambda mw: 5000.0, "frozen"),
        ("wind", 7, lambda mw: 850.0, "frozen"),
        ("load", 1, lambda mw: mw + 4000, "spike"),
        ("load", 3, lambda mw: 0.0, "range"),
        ("wind", 2, lambda mw: -999.0, "range"),
        ("wind", 3, lambda mw: 99999.0, "range"),
        ("wind", 4, lambda mw: mw + 1000, "capacity"),
    ],
)
def test_faulty_actuals_are_set_aside_and_counted(findings, resource, hours, change, check):
    forecasts, actuals = make_grid()
    found = findings(
        forecasts,
        plant(actuals, resource, "2024-10-10 08:00", hours, change),
        capacity_mw={"North": {"wind": 1400}},
    )
    assert found[resource, check, "drop actual"] == hours
    assert found[resource, "gaps", "note"] == hours and not findings.stop


def test_a_large_error_that_lasts_is_no_fault(findings):
    forecasts, actuals = make_grid()
    assert findings(forecasts, plant(actuals, "load", "2024-10-10 08:00", 5, lambda mw: mw + 600)) == {}


def test_a_check_can_be_switched_off(findings):
    forecasts, actuals = make_grid()
    assert (
        findings(
            forecasts, plant(actuals, "load", "2024-10-10", 9, lambda mw: 5000.0), skip_checks=["frozen"]
        )
        == {}
    )


@pytest.mark.parametrize(
    ("resource", "factor"), [("load", 1000), ("load", 0.25), ("load", 0.5), ("wind", 0.25), ("wind", 0.001)]
)
def test_a_wrong_unit_stops_the_day(findings, resource, factor):
    forecasts, actuals = make_grid()
    assert (resource, "unit", "stop") in findings(
        forecasts, plant(actuals, resource, "2024", 9999, lambda mw: mw * factor)
    )
    assert "wrong unit" in findings.stop


def test_one_day_in_a_wrong_unit_is_set_aside(findings):
    forecasts, actuals = make_grid()
    found = findings(forecasts, plant(actuals, "load", "2024-10-20", 24, lambda mw: mw / 4))
    assert found["load", "unit", "drop actual"] == 24 and not findings.stop


@pytest.mark.parametrize(("resource", "factor"), [("load", 0.25), ("wind", 1000), ("wind", 0.001)])
def test_tomorrows_forecast_in_a_wrong_unit_stops_the_day(findings, resource, factor):
    forecasts, actuals = make_grid()
    findings(plant(forecasts, resource, "2024-10-25", 24, lambda mw: mw * factor), actuals)
    assert "another unit" in findings.stop


@pytest.mark.parametrize("hours", [1, -1, 5])
def test_a_shifted_clock_stops_the_day_and_is_measured(findings, hours):
    forecasts, actuals = make_grid()
    findings(forecasts, actuals.assign(time=actuals["time"] + pd.Timedelta(hours=hours)))
    assert f"{hours:+d} h away" in findings.stop


def test_a_few_shifted_days_are_set_aside(findings):
    forecasts, actuals = make_grid(resources=["solar"])
    actuals["mw"] = actuals["mw"].where(~on(actuals, "2024-10-20", "2025"), actuals["mw"].shift(1))
    assert (
        findings(forecasts, actuals)["solar", "clock", "drop actual"] == 3 * 24
    )  # all but the first of four


@pytest.mark.parametrize(
    ("first", "last", "finding", "value"),
    [
        ("2024-10-19", "2025", ("load", "history", "stop"), 5),
        ("2024", "2024-10-03", ("load", "stale", "stop"), 20),
        ("2024", "2024-10-20", ("load", "stale", "note"), 3),
    ],
)
def test_short_or_stale_history(findings, first, last, finding, value):
    forecasts, actuals = make_grid()
    assert findings(forecasts, actuals[on(actuals, first, last)])[finding] == pytest.approx(value)


def test_crossed_quantiles_are_counted(findings):
    forecasts, actuals = make_grid()
    forecasts = with_bands(forecasts)
    rows = np.flatnonzero(on(forecasts, "2024-10-25"))[:3]
    forecasts.loc[rows, ["q10", "q90"]] = forecasts.loc[rows, ["q90", "q10"]].to_numpy()
    assert findings(forecasts, actuals, sources="PPP") == {("load", "crossed", "sort"): 3}
