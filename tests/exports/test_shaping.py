from datetime import date

import numpy as np
import pandas as pd
import pytest

from flexreserve.errors import InputError
from flexreserve.exports import block_maxima, plexos_table, select, with_floor, with_step
from tests.exports.cases import counted


@pytest.mark.parametrize(
    ("day", "first_block"), [("2024-01-10", 4), ("2024-03-31", 3), ("2024-10-27", 5)], ids=str
)
@pytest.mark.parametrize("per_hour", [1, 4])
def test_blocks_follow_the_local_clock(day, first_block, per_hour):
    shuffled = counted(day, minutes=60 // per_hour, zones=("A", "B")).sample(frac=1, random_state=0)
    blocks = block_maxima(shuffled)
    lengths = per_hour * np.array([first_block, 4, 4, 4, 4, 4])
    expected = np.repeat(lengths.cumsum(), lengths)
    assert blocks.query("zone == 'A'")["up_mw"].tolist() == list(expected)
    assert blocks.query("zone == 'B'")["down_mw"].tolist() == list(expected + 1000.5)


def test_the_repeated_hour_is_its_own_hourly_block():
    blocks = block_maxima(counted("2024-10-27", minutes=30), 1)
    assert blocks["up_mw"].tolist() == list(np.repeat(np.arange(2, 51, 2), 2))


def test_a_floor_lifts_each_direction_and_is_not_added():
    floored = with_floor(counted(), up_mw=3, down_mw=2)
    assert floored["up_mw"].tolist()[:5] == [3, 3, 3, 4, 5]
    assert floored["down_mw"].tolist()[:3] == [2, 2.5, 3.5]


@pytest.mark.parametrize(
    ("have", "want", "expected"), [(15, 60, [4, 8, 12]), (60, 30, [1, 1, 2]), (15, 20, [2, 3, 4])]
)
def test_a_step_takes_the_largest_reserve_that_it_overlaps(have, want, expected):
    stepped = with_step(counted("2024-10-27", minutes=have), want)
    assert len(stepped) == 25 * 60 // want
    assert stepped["up_mw"].tolist()[:3] == expected


@pytest.mark.parametrize(
    ("timezone", "day", "hours"),
    [
        ("Europe/Berlin", "2024-10-27", 25),
        ("America/Santiago", "2024-09-08", 23),
        ("America/Havana", "2024-11-03", 25),
    ],
)
def test_select_takes_whole_local_days(timezone, day, hours):
    reserves = counted(pd.Timestamp(day) - pd.Timedelta(days=1), days=3, timezone=timezone)
    chosen = select(reserves, first_day=day, last_day=date.fromisoformat(day))
    assert chosen["up_mw"].tolist() == list(range(25, 25 + hours))


def test_select_takes_a_method_and_zones():
    both = pd.concat([counted(zones=("A", "B")), counted(zones=("B", "A"), method="static")])
    assert select(both, method="static", zones=["A"])["up_mw"].tolist() == list(range(1001, 1025))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: select(r.drop(range(24, 72))), "48 of 96 intervals, on 2024-01-11 to 2024-01-12"),
        (lambda r: select(r[:-1]), "first at 2024-01-13 23:00"),
        (lambda r: select(r, last_day="2024-01-14"), "on 2024-01-14"),
        (lambda r: select(r, first_day="2024-02-01"), "lie between 2024-01-10 and 2024-01-13"),
        (lambda r: select(r, first_day="2024-01-12", last_day="2024-01-11"), "swap"),
        (lambda r: select(r, last_day="9999-12-31"), "check the year"),
        (lambda r: select(r, zones=["north"]), "no zone 'north'; choose among 'North'"),
        (lambda r: select(r, method="static"), "there is 'knn'"),
        (lambda r: plexos_table(r.drop(30)), "first at 2024-01-11 06:00"),
        (lambda r: plexos_table(pd.concat([r, r[:24].assign(zone="B")])), "'B' has no reserves for 72"),
        (lambda r: plexos_table(pd.concat([r, r.assign(method="static")])), "several methods.*--method"),
        (lambda r: plexos_table(pd.concat([r, counted("2024-01-14", method="static")])), "methods.*apart"),
        (lambda r: plexos_table(pd.concat([r[:24], counted("2024-01-11", minutes=15)])), "72 of 192"),
        (lambda r: plexos_table(pd.concat([r, counted("2024-01-14", minutes=30)])), "off the others' step"),
        (lambda r: plexos_table(pd.concat([r, r[5:6]])), "05:00\\+01:00 is given twice"),
        (lambda r: plexos_table(r[::2]), "divides an hour"),
        (lambda r: plexos_table(r.replace(7, np.nan)), "06:00\\+01:00 is not a number"),
        (lambda r: plexos_table(r.replace(7, -1)), "0 MW or more"),
        (lambda r: plexos_table(r.assign(zone=None)), "zone named NA"),
        (lambda r: plexos_table(r.assign(time=r["time"].dt.tz_localize(None))), "with a time zone"),
        (lambda r: plexos_table(r.drop(columns="up_mw")), "no column 'up_mw'"),
        (lambda r: block_maxima(r[1:]), "inside a block"),
        (lambda r: block_maxima(r[:-1]), "inside a block"),
        (lambda r: block_maxima(r, 5), "do not fill a day"),
        (lambda r: with_floor(r, up_mw=np.nan), "not usable"),
        (lambda r: with_floor(r, down_mw=-300), "not usable"),
        (lambda r: with_step(r, 7), "does not divide"),
        (lambda r: with_step(counted(minutes=15)[1:], 60), "inside a step"),
    ],
)
def test_faults_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(counted(days=4))
