"""Seeded properties of the readers of ENTSO-E's XML and of .xls, and their limits."""

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from flexreserve.errors import InputError
from flexreserve.readers import limits
from tests.portals import NO_DATA, document, time_series
from tests.readers.tables.test_misreads import old_workbook
from tests.readers.tools import pairs

sharing = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
VALUES = st.lists(st.sampled_from([None, 0.0, 5.0, 5.0, 7120.5]), min_size=4, max_size=30).filter(
    lambda values: sum(value is not None for value in values) > 1
)


def series_of(values, minutes=60):
    times = pd.date_range("2024-10-26 22:00", periods=len(values), freq=f"{minutes}min", tz="UTC")
    return pd.Series(values, times, float).dropna()


LOAD = document("A65", "A16", time_series(series_of([1, 2, 2, 3])))


@sharing
@given(VALUES, st.sampled_from(["A01", "A03"]), st.sampled_from([15, 30, 60]))
def test_a_document_gives_back_its_values_and_its_gaps(read, values, curve, minutes):
    mw = series_of(values, minutes)
    rows = read(
        document("A65", "A01", time_series(mw, curve=curve, minutes=minutes)), "answer.xml", zone="FR"
    )
    assert pairs(rows) == list(mw.items())
    assert rows[["zone", "resource", "kind", "minutes"]].drop_duplicates().to_numpy().tolist() == [
        ["FR", "load", "forecast", minutes]
    ]


@sharing
@given(VALUES)
def test_an_old_workbook_gives_back_its_values(read, values):
    mw = series_of([1.5, 2.5, *values])
    hours = pd.date_range(mw.index[0], mw.index[-1], freq="h")
    content = old_workbook([["Time (UTC)", "mw"], *([t.tz_localize(None), mw.get(t, "")] for t in hours)])
    assert pairs(read(content, "actuals.xls", zone="A", resource="load")) == list(mw.items())


@sharing
@given(st.data(), st.sampled_from([LOAD.encode(), old_workbook([["time", "mw"], ["2024-01-01T00:00Z", 1]])]))
def test_a_changed_byte_is_read_or_refused_and_never_crashes(read, data, whole):
    at, byte = data.draw(st.integers(0, len(whole) - 1)), data.draw(st.binary(min_size=1, max_size=1))
    try:
        rows = read(
            whole[:at] + byte + whole[at + 1 :], "actuals", zone="A", resource="load", step_minutes=60
        )
    except InputError as error:
        assert "actuals" in str(error)
    else:
        assert rows["mw"].notna().all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (NO_DATA, "No matching data"),
        (LOAD[:-20], "damaged or incomplete"),
        (LOAD.replace("A16", "A31"), "process 'A31' is not read"),
        (LOAD.replace("MAW", "KWT"), "unit 'KWT'"),
        (LOAD.replace("<position>4", "<position>9"), "lies outside"),
        (LOAD.replace("2024-10-27T02", "9024-10-27T02"), "points is over the limit"),
        (LOAD.replace("<type>", "<a>" * 30 + "</a>" * 30 + "<type>"), "levels of nesting"),
        (LOAD.replace("?>", '?><!DOCTYPE d [<!ENTITY e "text">]>'), "DTD"),
        ('<?xml version="1.0"?><Prices/>', "not ENTSO-E's"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, "answer.xml")


def test_the_size_limits(read, monkeypatch):
    monkeypatch.setattr(limits, "XML_BYTES", 100)
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 3)
    for content in (LOAD, old_workbook([["time", "mw"], ["2024-01-01T00:00Z", 1]])):
        with pytest.raises(InputError, match="over the limit"):
            read(content)
