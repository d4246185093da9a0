"""The ways in which tables write time, each on the days when the clocks change."""

import pandas as pd
import pytest

from flexreserve.errors import InputError
from tests.readers.tools import later, mw, pairs, right, save, span, table

BERLIN, CHICAGO = "Europe/Berlin", "America/Chicago"
AUTUMN, SPRING, PLAIN = (span(day, BERLIN) for day in ("2024-10-27", "2024-03-31", "2024-06-14"))
DAYS = {
    "plain": PLAIN,
    "autumn": AUTUMN,
    "spring": SPRING,
    "US autumn": span("2024-11-03", CHICAGO),
    "US spring": span("2024-03-10", CHICAGO),
}
every_day = pytest.mark.parametrize("times", DAYS.values(), ids=DAYS)


@pytest.fixture
def load(read):
    def load(header, rows, timezone=BERLIN, **settings):
        return read(table(header, rows), zone="A", resource="load", timezone=str(timezone), **settings)

    return load


def wall(time):
    return f"{time:%Y-%m-%d %H:%M}"


@every_day
@pytest.mark.parametrize("spelling", ["{}", "{:02}", "{:02}:00", "{}:00:00", "H{:02}"])
def test_hour_ending_on_the_clock(load, times, spelling):
    rows = [(t.date(), spelling.format(t.hour + 1), mw(t)) for t in times]
    assert pairs(load("date,hour ending,mw", rows, times.tz)) == right(times)


@every_day
@pytest.mark.parametrize("header", ["HE", "hour", "period"])
def test_hours_counted_straight_on_to_23_or_25(load, times, header):
    rows = [(t.date(), n, mw(t)) for n, t in enumerate(times, 1)]
    settings = {"interval": "end"} if len(times) == 23 and header == "hour" else {}
    assert pairs(load(f"date,{header},mw", rows, times.tz, **settings)) == right(times)


@every_day
def test_hours_counted_from_zero(load, times):
    assert pairs(load("date,hour,mw", [(t.date(), t.hour, mw(t)) for t in times], times.tz)) == right(times)


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_settlement_periods(load, day):
    times = span(day, "Europe/London", 30)
    rows = [(day, n, mw(t)) for n, t in enumerate(times, 1)]
    assert pairs(load("Settlement Date,Settlement Period,MW", rows, times.tz)) == right(times)


def test_the_repeated_hour_numbered_25_in_its_place(load):
    times = DAYS["US autumn"]
    rows = [(t.date(), 25 if t.fold else t.hour + 1, mw(t)) for t in times]
    assert pairs(load("date,HE,mw", rows, CHICAGO)) == right(times)


def test_hours_that_may_begin_or_end_are_refused(load):
    with pytest.raises(InputError, match="`interval`"):
        load("date,hour,mw", [("2024-06-14", hour, 1) for hour in range(1, 6)])


def test_hour_25_on_an_ordinary_day_is_refused(load):
    with pytest.raises(InputError, match="hour 25 does not exist on 2024-06-14"):
        load("date,HE,mw", [("2024-06-14", hour, 1) for hour in range(1, 26)])


@every_day
@pytest.mark.parametrize("step", [15, 60])
@pytest.mark.parametrize("clock", ["old", "new"])
def test_interval_ends_on_the_old_clock_or_the_new(load, times, step, clock):
    times = span(times[0].date(), times.tz, step)
    ends = [later(t, step) if clock == "old" else t + pd.Timedelta(minutes=step) for t in times]
    rows = [(wall(end), mw(t)) for t, end in zip(times, ends, strict=True)]
    assert pairs(load("time,mw", rows, times.tz, interval="end")) == right(times)


def test_2400_in_a_stamp_asks_which_end_is_meant(load):
    rows = [(f"{t.date()} {t.hour + 1:02}:00", mw(t)) for t in PLAIN]
    with pytest.raises(InputError, match="`interval`"):
        load("time,mw", rows)
    assert pairs(load("time,mw", rows, interval="end")) == right(PLAIN)
    assert pairs(load("hour ending,mw", rows)) == right(PLAIN)


@pytest.mark.parametrize("step", [15, 60])
@pytest.mark.parametrize("order", ["oldest first", "newest first", "by the wall clock"])
def test_repeated_hour_without_a_flag(load, step, order):
    times = span("2024-10-27", BERLIN, step)
    listed = {"oldest first": times, "newest first": times[::-1]}.get(order, sorted(times, key=wall))
    assert pairs(load("time,mw", [(wall(t), mw(t)) for t in listed])) == right(times)


@pytest.mark.parametrize(
    ("header", "flag"),
    [
        ("repeated hour", lambda t: "Y" if t.fold else "N"),
        ("DSTFlag", lambda t: "true" if t.fold else "false"),
        ("DST", lambda t: int(bool(t.dst()))),
        ("time zone", lambda t: f"{t:%Z}"),
        ("UTC offset", lambda t: f"{t:%z}"),
    ],
)
def test_repeated_hour_with_a_flag_in_any_order(load, header, flag):
    rows = [(wall(t), flag(t), mw(t)) for t in sorted(AUTUMN, key=mw)]
    assert pairs(load(f"time,{header},mw", rows)) == right(AUTUMN)


def test_repeated_hour_in_shuffled_rows_is_refused(load):
    with pytest.raises(InputError, match="happens twice"):
        load("time,mw", [(wall(t), mw(t)) for t in sorted(AUTUMN, key=mw)])


@pytest.mark.parametrize(("setting", "kept"), [("first", [2]), ("second", [3]), ("drop", [])])
def test_repeated_hour_given_once(load, setting, kept):
    rows = [(wall(t), 7) for t in AUTUMN.delete(3)]
    with pytest.raises(InputError, match="`repeated_hour`"):
        load("time,mw", rows)
    found = load("time,mw", rows, repeated_hour=setting)
    assert list(found["time"]) == list(AUTUMN[[0, 1, *kept, *range(4, 25)]])


@pytest.mark.parametrize("gap", [[], ["2024-03-31 02:00,"], ["2024-03-31 02:00,-"], [","]])
def test_spring_hour_blank_or_absent(load, gap):
    rows = [(wall(t), mw(t)) for t in SPRING]
    assert pairs(load("time,mw", [*rows[:2], *gap, *rows[2:]])) == right(SPRING)


def test_a_value_in_the_hour_that_does_not_exist_is_refused(load):
    with pytest.raises(InputError, match=r"line 4: 2024-03-31 02:00:00 does not exist.*`timezone`"):
        load("time,mw", [(f"2024-03-31 {hour:02}:00", 1) for hour in range(24)])


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("step", [15, 60])
@pytest.mark.parametrize("wrong_by", [-1440, -60, 60])
def test_wrong_end_on_the_clock_change_row_does_not_scale_its_energy(load, day, step, wrong_by):
    times = span(day, BERLIN, step)
    changes = [(t + pd.Timedelta(minutes=step)).utcoffset() != t.utcoffset() for t in times]
    rows = [
        (wall(t), wall(later(t, step + wrong_by * odd)), mw(t) * step / 60)
        for t, odd in zip(times, changes, strict=True)
    ]
    assert pairs(load("start,end,MWh", rows)) == right(times)


@pytest.mark.parametrize("interval", ["start", "end"])
def test_step_changes_from_60_to_15_minutes(load, interval):
    steps = [(t, 60) for t in PLAIN] + [(t, 15) for t in span("2024-06-15", BERLIN, 15)]
    rows = [(wall(later(t, step * (interval == "end"))), mw(t) * step / 60) for t, step in steps]
    found = load("time,MWh", rows, interval=interval)
    assert pairs(found) == right(t for t, _ in steps)
    assert found["minutes"].tolist() == [step for _, step in steps]


def test_step_changes_from_15_to_60_minutes(load):
    steps = [(t, 15) for t in span("2024-06-13", BERLIN, 15)] + [
        (t, 60) for t in span("2024-06-14", BERLIN, days=2)
    ]
    found = load("start,end,MWh", [(wall(t), wall(later(t, step)), mw(t) * step / 60) for t, step in steps])
    assert pairs(found) == right(t for t, _ in steps)
    with pytest.raises(InputError, match="`step_minutes`"):
        load("time,MWh", [(wall(t), 1) for t, _ in steps])


def test_missing_rows_stay_a_gap(load):
    times = span("2024-06-14", BERLIN, 15).delete([5, 6, 7, 40])
    assert set(load("time,mw", [(wall(t), 1) for t in times])["minutes"]) == {15}


def test_offsets_outrank_the_time_zone(load):
    assert pairs(load("time,mw", [(t.isoformat(), mw(t)) for t in AUTUMN], CHICAGO)) == right(AUTUMN)


def test_a_header_that_says_utc_outranks_the_time_zone(load):
    assert pairs(load("Time (UTC),mw", [(wall(t.tz_convert("UTC")), mw(t)) for t in AUTUMN])) == right(AUTUMN)


@pytest.mark.parametrize(
    ("header", "spelling"), [("Date (UTC),Hour", "%Y-%m-%d,%H"), ("HourUTC", "%Y-%m-%d %H:%M")]
)
def test_utc_wherever_the_headers_say_it(load, header, spelling):
    rows = [(f"{t.tz_convert('UTC'):{spelling}}", mw(t)) for t in AUTUMN]
    assert pairs(load(f"{header},mw", rows)) == right(AUTUMN)


def test_a_time_of_issue_under_an_unusual_header_is_not_overlooked(load):
    rows = load("time,mw,Forecast issued on", ["2024-06-14 00:00,1,2024-06-13 19:00"], kind="forecast")
    assert rows["issue_time"].tolist() == [pd.Timestamp("2024-06-13 17:00Z")]


def test_times_without_a_zone_are_refused(read):
    with pytest.raises(InputError, match="--timezone"):
        read("time,zone,resource,mw\n2024-06-14 00:00,A,load,1\n")


def test_offsets_on_some_rows_only_are_refused(load):
    with pytest.raises(InputError, match=r"line 3.*no UTC offset"):
        load("time,mw", ["2024-06-14T00:00+02:00,1", "2024-06-14T01:00,1"])


@pytest.mark.parametrize("zone", ["Asia/Kolkata", "Australia/Lord_Howe", "America/Santiago"])
def test_half_hour_offsets_and_changes_at_midnight(load, zone):
    times = pd.date_range("2024-04-05", "2024-04-09", freq="30min", tz="UTC").tz_convert(zone)
    assert pairs(load("time,mw", [(wall(t), mw(t)) for t in times], zone)) == right(times)


def native(times, extra=0):
    return table("time,zone,resource,mw", [(t.isoformat(), "A", "load", mw(t) + extra) for t in times])


def test_overlapping_downloads_count_once(command, tmp_path):
    files = [save(tmp_path / f"actuals{n}.csv", native(t)) for n, t in enumerate((AUTUMN[:15], AUTUMN[2:]))]
    assert pairs(command(*files)) == right(AUTUMN)


def test_overlapping_downloads_pasted_into_one_file(load):
    assert pairs(load("time,mw", [(wall(t), mw(t)) for t in [*AUTUMN[:15], *AUTUMN]])) == right(AUTUMN)


def test_overlapping_downloads_at_two_steps_keep_the_finer(command, tmp_path):
    hour = "time,zone,resource,mw\n2024-06-14T00:00Z,A,load,25\n2024-06-14T01:00Z,A,load,7\n"
    quarters = table(
        "time,zone,resource,mw", [f"2024-06-14T00:{15 * n:02}Z,A,load,{10 * n + 10}" for n in range(4)]
    )
    rows = command(save(tmp_path / "actuals1.csv", hour), save(tmp_path / "actuals2.csv", quarters))
    assert rows["mw"].tolist() == [10, 20, 30, 40, 7]


def test_revised_actuals_in_a_later_file_win_only_on_request(command, refusal, tmp_path):
    files = [save(tmp_path / f"actuals{n}.csv", native(PLAIN[12 * n :], extra=n)) for n in (0, 1)]
    assert 'conflicts = "later"' in refusal(*files)
    assert (command(*files, "--conflicts", "later")["mw"] - PLAIN.map(mw)).tolist() == [0] * 12 + [1] * 12


def test_revised_actuals_with_issue_times(command, tmp_path):
    rows = [f"2024-06-14T00:00Z,A,load,{day},2024-06-{day}T08:00Z" for day in (15, 28, 20)]
    path = save(tmp_path / "actuals.csv", table("time,zone,resource,mw,issue_time", rows))
    assert command(path, "--timezone", BERLIN)["mw"].tolist() == [28]
    assert command(path, "--all-issues")["mw"].tolist() == [15, 20, 28]


def test_two_values_for_one_interval_are_refused(load):
    with pytest.raises(InputError, match=r"line 4.*given twice.*line 2"):
        load("time,mw", ["2024-06-14 00:00,1", "2024-06-14 01:00,2", "2024-06-14 00:00,3"])


@pytest.mark.parametrize(("deadline", "counts"), [("18:00", 2), ("17:59", 1), ("23:00", 3), ("08:00", 0)])
def test_only_issues_before_the_deadline_count(command, tmp_path, deadline, counts):
    issues = [
        "2024-10-25 12:00",
        "2024-10-26 09:00",
        "2024-10-26 18:00",
        "2024-10-26 18:01",
        "2024-10-27 00:00",
    ]
    rows = [(wall(t), "A", "load", mw(t, n), issue) for n, issue in enumerate(issues) for t in AUTUMN]
    path = save(tmp_path / "forecasts.csv", table("time,zone,resource,mw,issue_time", rows))
    assert pairs(command(path, "--timezone", BERLIN, "--deadline", deadline)) == right(AUTUMN, counts)


def test_a_deadline_counts_to_the_second(command, tmp_path):
    issues = ["2024-10-26 09:00:00", "2024-10-26 18:00:20", "2024-10-26 18:00:40"]
    rows = [(wall(t), "A", "load", mw(t, n), issue) for n, issue in enumerate(issues) for t in AUTUMN]
    path = save(tmp_path / "forecasts.csv", table("time,zone,resource,mw,issue_time", rows))
    assert pairs(command(path, "--timezone", BERLIN, "--deadline", "18:00:30")) == right(AUTUMN, 1)


def test_an_issue_date_without_a_time_is_refused(load):
    with pytest.raises(InputError, match="before or after the deadline"):
        load("time,mw,issued", ["2024-06-14 00:00,1,2024-06-13"], kind="forecast")


def test_midnight_that_closes_its_own_date_marks_ends(load):
    times = span("2024-06-14", BERLIN, 15, days=2)
    rows = [(t.date(), f"{later(t, 15):%H:%M}", mw(t)) for t in times]
    assert pairs(load("date,time,mw", rows)) == right(times)
