from datetime import date

import numpy as np
import pandas as pd
import pytest

from flexreserve.errors import InputError
from flexreserve.inputs.grid import Grid
from flexreserve.inputs.resample import align
from flexreserve.sizing.series import make_clock
from flexreserve.sizing.settings import Settings

DAY = date(2024, 6, 10)


def aligned(*rows, step=60, timezone="UTC", **grid):
    frame = pd.DataFrame(
        [(*row, None)[:5] for row in rows], columns=["kind", "time", "minutes", "mw", "issue_time"]
    )
    frame = frame.assign(
        time=pd.to_datetime("2024-06-10 " + frame["time"], utc=True),
        issue_time=pd.to_datetime(frame["issue_time"], utc=True),
        zone="Z",
        resource="load",
    )
    clock = make_clock(DAY, DAY, timezone, step)
    return align(
        frame, "load", clock, Grid(timezone=timezone, **grid), Settings(), DAY.toordinal() + 2
    ).resource


def test_actuals_are_weighted_by_time():
    found = aligned(("actual", "00:00", 10, 100), ("actual", "00:10", 20, 400), ("actual", "00:30", 30, 200))
    assert found.actual_mw[0] == pytest.approx((1000 + 8000 + 6000) / 60)


def test_an_interval_needs_three_quarters_measured():
    times = ["00:00", "00:15", "00:45", "01:00", "01:15"]
    np.testing.assert_array_equal(
        aligned(*(("actual", t, 15, 8) for t in times)).actual_mw[:3], [8, np.nan, np.nan]
    )


def test_forecasts_are_averaged_or_repeated_to_the_step():
    assert aligned(("forecast", "00:00", 30, 10), ("forecast", "00:30", 30, 30)).forecast_mw[0] == 20
    np.testing.assert_array_equal(
        aligned(("forecast", "00:00", 60, 7), step=30).forecast_mw[:3], [7, 7, np.nan]
    )


@pytest.mark.parametrize(("deadline", "mw"), [("9:00", 1), ("11:00", 2), ("18:00", 3), ("23:59", 4)])
def test_the_last_issue_by_the_deadline_counts(deadline, mw):
    issues = [
        "2024-06-08 23:00",
        "2024-06-09 11:00",
        "2024-06-09 18:00",
        "2024-06-09 18:01",
        "2024-06-10 00:00",
    ]
    rows = [("forecast", "05:00", 60, number, issue) for number, issue in enumerate(issues, start=1)]
    assert aligned(*reversed(rows), deadline=deadline).forecast_mw[5] == mw


def test_a_newer_hourly_issue_replaces_every_quarter_of_an_older_one():
    old = [("forecast", f"00:{minute:02d}", 15, 1, "2024-06-09 06:00") for minute in (0, 15, 30, 45)]
    assert aligned(*old, ("forecast", "00:00", 60, 9, "2024-06-09 12:00")).forecast_mw[0] == 9


def test_hours_that_straddle_the_local_ones_are_refused():
    assert aligned(("forecast", "00:30", 60, 5), timezone="Asia/Kolkata").forecast_mw[6] == 5
    with pytest.raises(InputError, match="does not start on the 60-minute intervals of Asia/Kolkata"):
        aligned(("forecast", "00:00", 60, 5), timezone="Asia/Kolkata")


def test_a_day_whose_midnight_is_skipped_has_23_hours():
    assert len(make_clock(date(2024, 9, 8), date(2024, 9, 8), "America/Santiago", 60)) == 23
