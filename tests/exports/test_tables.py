from datetime import datetime

import pandas as pd
import pytest

from flexreserve.errors import InputError
from flexreserve.exports import ExportWarning, flex_tables, plexos_table
from tests.exports.cases import counted

pytestmark = pytest.mark.filterwarnings("error::flexreserve.exports.ExportWarning")


@pytest.mark.parametrize(
    ("timezone", "day", "minutes", "first", "last"),
    [
        ("Europe/Berlin", "2024-01-10", 60, [1, 10, 1], [1, 10, 24]),
        ("Europe/Berlin", "2024-03-31", 60, [3, 31, 1], [3, 31, 23]),
        ("Europe/Berlin", "2024-03-31", 15, [3, 31, 1], [3, 31, 92]),
        ("Europe/Berlin", "2024-07-01", 15, [6, 30, 93], [7, 1, 92]),
        ("Europe/Berlin", "2024-10-27", 60, [10, 26, 24], [10, 27, 24]),
        ("America/New_York", "2024-11-03", 5, [11, 2, 277], [11, 3, 288]),
        ("Europe/Dublin", "2024-01-10", 30, [1, 10, 1], [1, 10, 48]),
        ("Europe/Dublin", "2024-07-01", 30, [6, 30, 47], [7, 1, 46]),
        ("Australia/Adelaide", "2024-01-10", 30, [1, 9, 47], [1, 10, 46]),
        ("Asia/Kolkata", "2024-07-01", 60, [7, 1, 1], [7, 1, 24]),
    ],
)
def test_plexos_has_each_interval_once_in_standard_time(timezone, day, minutes, first, last):
    reserves = counted(day, minutes=minutes, zones=("A", "Period"), timezone=timezone)
    table = plexos_table(reserves)
    assert list(table) == ["Year", "Month", "Day", "Period", "A_Up", "A_Down", "Period_Up", "Period_Down"]
    assert table.iloc[[0, -1], 1:4].to_numpy().tolist() == [first, last]
    times = pd.to_datetime(table[["Year", "Month", "Day"]]) + pd.to_timedelta(
        table["Period"] * minutes, "min"
    )
    assert set(times.diff().dropna()) == {pd.Timedelta(minutes=minutes)}
    assert table["A_Up"].tolist() == list(range(1, len(reserves) // 2 + 1))
    assert (table["Period_Down"] - table["A_Up"]).eq(1000.5).all()


def test_flex_takes_the_system_and_each_hours_largest():
    up, down = flex_tables(counted(days=2, minutes=15, zones=("North", "SYSTEM")))
    assert up.iloc[1].tolist() == [2024, 1, 11, *range(1100, 1193, 4)]
    assert down.loc[0, "1"] == 1004.5


def test_flex_in_spring_says_that_the_last_hour_is_repeated():
    with pytest.warns(ExportWarning, match="Hour 24 of 2024-03-31 repeats"):
        up, _ = flex_tables(counted("2024-03-31"))
    assert up.to_numpy().tolist() == [[2024, 3, 31, *range(1, 24), 23]]


def test_flex_in_spring_ends_in_the_next_day_if_that_is_given():
    up, _ = flex_tables(counted("2024-03-31", days=2)[:24])
    assert up.to_numpy().tolist() == [[2024, 3, 31, *range(1, 25)]]


def test_flex_in_autumn_keeps_both_repeated_hours():
    with pytest.warns(ExportWarning, match="before 2024-10-27 00:00\\+01:00 are left out"):
        up, _ = flex_tables(counted("2024-10-27"))
    assert up.to_numpy().tolist() == [[2024, 10, 27, *range(2, 26)]]


@pytest.mark.filterwarnings("ignore::flexreserve.exports.ExportWarning")
def test_flex_where_the_clocks_change_at_midnight():
    up, _ = flex_tables(counted("2024-09-07", timezone="America/Santiago"))
    assert up.to_numpy().tolist() == [[2024, 9, 7, *range(1, 25)]]


@pytest.mark.parametrize("rows", [slice(1, None), slice(None, -1), slice(None, 5)])
def test_flex_needs_whole_days(rows):
    with pytest.raises(InputError, match="not whole days"):
        flex_tables(counted(days=2)[rows])


def test_flex_has_the_header_of_the_test_systems_own_file(real_data):
    original = pd.read_csv(real_data / "exports/rts-gmlc/DAY_AHEAD_regional_Flex_Up.csv", nrows=0)
    assert list(flex_tables(counted())[0]) == list(original)


@pytest.mark.slow
def test_egrets_reader_places_both_layouts(tmp_path):
    from egret.parsers.rts_gmlc.parser import _read_timeseries_file

    reserves = counted(days=2)
    for table in (flex_tables(reserves)[0], plexos_table(reserves)):
        table.to_csv(tmp_path / "table.csv", index=False)
        read = _read_timeseries_file(
            tmp_path / "table.csv", 60, datetime(2024, 1, 10), datetime(2024, 1, 12), "North_Up"
        )
        assert read["North_Up"].to_dict() == dict(
            zip(reserves["time"].dt.tz_localize(None), range(1, 49), strict=True)
        )
