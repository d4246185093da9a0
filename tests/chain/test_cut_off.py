"""A cut-off that is an instant, and updates, on synthetic grids whose errors persist."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from flexreserve.api import size_reserves
from flexreserve.chain.updates import cut_off_text
from flexreserve.errors import InputError
from flexreserve.study import Study
from tests.grids import TIMEZONE, make_grid, on, with_persistence

pytestmark = pytest.mark.filterwarnings("ignore::flexreserve.api.DataWarning")


def grid(day, days=45, **more):
    first = str((pd.Timestamp(day) - pd.Timedelta(days=days)).date())
    forecasts, actuals = make_grid(first, days + 3, **{"resources": ("load",), **more})
    return forecasts, with_persistence(forecasts, actuals)


def sized(forecasts, actuals, day, **settings):
    return size_reserves(forecasts, actuals, timezone=TIMEZONE, day=day, **settings)


@pytest.mark.parametrize(
    ("run", "delay_hours", "update", "cut_off"),
    [
        ("2024-10-19T17:59+02", 2, False, "2024-10-19T15:45+02"),
        ("2024-10-27T18:00+01", 16.25, False, "2024-10-27T02:45+02"),
        ("2024-03-31T18:00+02", 17.5, False, "2024-03-30T23:30+01"),
        ("2024-10-27T04:00+01", 1.5, True, "2024-10-27T02:30+01"),
        ("2024-10-27T02:30+02", 1, True, "2024-10-27T01:30+02"),
        ("2024-03-31T04:00+02", 2, True, "2024-03-31T01:00+01"),
        ("2024-03-31T00:00+01", 1, True, "2024-03-30T23:00+01"),
    ],
)
def test_all_before_the_cut_off_counts_and_nothing_after_it(run, delay_hours, update, cut_off):
    day = str((pd.Timestamp(run) + pd.Timedelta(days=1 - update)).date())
    settings = {"actuals_delay_hours": delay_hours, "update_at" if update else "deadline": run[11:16]}
    forecasts, actuals = grid(day, days=25, minutes=15)
    run, cut_off, minute = pd.Timestamp(run), pd.Timestamp(cut_off), pd.Timedelta(minutes=1)
    forecasts["issue_time"] = forecasts["time"] - pd.Timedelta(days=3)
    before = sized(forecasts, actuals, day, **settings)
    assert before["time"].min() == max(run, pd.Timestamp(day, tz=TIMEZONE))

    def moved(forecasts, actuals):
        return not sized(forecasts, actuals, day, **settings).equals(before)

    later, last = actuals["time"] >= cut_off, actuals["time"] == cut_off - 15 * minute
    wild = actuals.assign(mw=actuals["mw"].mask(later, 1000 * actuals["mw"]))
    issue = forecasts[on(forecasts, day)].assign(mw=lambda frame: frame["mw"] + 200)
    too_late = pd.concat([forecasts, issue.assign(issue_time=(run + minute).tz_convert(TIMEZONE))])
    revised = actuals[~later].tail(200).assign(mw=4000.0, issue_time=(run + minute).tz_convert(TIMEZONE))
    assert not moved(too_late, pd.concat([wild, revised]))
    assert not moved(forecasts, actuals[~later])
    assert moved(forecasts, actuals.assign(mw=actuals["mw"] + 50 * last))
    assert moved(pd.concat([forecasts, issue.assign(issue_time=run.tz_convert(TIMEZONE))]), actuals)


@pytest.mark.parametrize(("delay_hours", "told"), [(2, "16:00"), (17, "01:00"), (17.5, "00:00")])
def test_the_record_names_the_cut_off_that_was_used(delay_hours, told):
    study = Study(name="grid", timezone=TIMEZONE, actuals_delay_hours=delay_hours)
    assert cut_off_text(date(2024, 10, 20).toordinal(), study) == f"2024-10-19 {told}"


def test_an_update_finds_the_conditional_distribution_of_persistent_errors():
    forecasts, actuals = grid("2024-09-30", days=250)
    settings = {"last_day": "2024-09-30", "actuals_delay_hours": 0, "update_hours": 4, "update_at": "08:00"}
    rows = sized(forecasts, actuals, "2024-08-01", **settings).set_index("time")
    errors_mw = (actuals["mw"] - forecasts["mw"]).set_axis(actuals["time"])
    for steps in (1, 3, 12):
        at_lead = rows[rows.index.hour == 7 + steps]
        centre_mw = 0.9**steps * errors_mw[at_lead.index - pd.Timedelta(hours=steps)].to_numpy()
        half_mw = norm.isf(0.05) * 60 * np.sqrt(1 - 0.81**steps)
        for held_mw, wanted_mw in (
            (at_lead["up_mw"], half_mw + centre_mw),
            (at_lead["down_mw"], half_mw - centre_mw),
        ):
            assert np.abs(held_mw - wanted_mw.clip(0)).mean() < 0.3 * half_mw


def test_missing_fresh_actuals_leave_the_whole_days_model_and_a_flag():
    forecasts, actuals = grid("2024-10-20", days=120)
    plain = sized(forecasts, actuals, "2024-10-20")
    rows = sized(forecasts, actuals[~on(actuals, "2024-10-19")], "2024-10-20", actuals_delay_hours=2)
    assert set(rows["flag"]) == {"load: no usable actuals for at least the last 16 h before the cut-off"}
    widths_mw = [
        (reserves["up_mw"] + reserves["down_mw"]) / (reserves["stretch_up"] + reserves["stretch_down"])
        for reserves in (rows, plain)
    ]
    assert widths_mw[0].to_numpy() == pytest.approx(widths_mw[1], rel=0.01)
    assert set(sized(forecasts, actuals, "2024-10-20", actuals_delay_hours=2)["flag"]) == {""}


def test_a_faulty_last_reading_is_set_aside_though_its_day_is_not_over():
    forecasts, actuals = grid("2024-10-20")
    last = actuals["time"] == pd.Timestamp("2024-10-19T15:00", tz=TIMEZONE)
    spiked = sized(
        forecasts, actuals.assign(mw=actuals["mw"] + 2000 * last), "2024-10-20", actuals_delay_hours=2
    )
    assert spiked.equals(sized(forecasts, actuals[~last], "2024-10-20", actuals_delay_hours=2))
    assert spiked["flag"].str.contains("the last 1 h").all()


def test_each_interval_has_the_figure_of_the_last_update_before_it():
    forecasts, actuals = grid("2024-10-27", days=25, zones=("North", "South"))
    settings = {"actuals_delay_hours": 1, "update_hours": 12, "block_hours": 8}
    rows = sized(forecasts, actuals, "2024-10-27", **settings)
    assert len(rows) == 3 * 25
    assert (rows["updated_at"].dt.hour == rows["time"].dt.hour // 12 * 12).all()
    noon = sized(forecasts, actuals, "2024-10-27", **settings, update_at="12:00")
    assert rows[rows["time"].dt.hour >= 12].reset_index(drop=True).equals(noon)
    # Of the block from 08:00 to 16:00, the hours that have passed no longer count.
    rest = noon[noon["time"].dt.hour < 16].groupby("zone")
    assert rest["up_mw"].min().tolist() == rest["errors_up_mw"].max().tolist()


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"actuals_delay_hours": -1}, "actuals_delay_hours = -1"),
        ({"actuals_delay_hours": "2"}, "actuals_delay_hours"),
        ({"actuals_delay_hours": 2, "actuals_lag_days": 4}, "both set the cut-off"),
        ({"update_at": "23:30"}, "nothing to update"),
        ({"update_hours": 5}, "update_hours = 5"),
        ({"update_hours": True}, "divides the day"),
    ],
)
def test_bad_timing_is_refused(settings, said):
    with pytest.raises(InputError, match=said):
        sized(*grid("2024-10-20", days=10), "2024-10-20", **settings)
