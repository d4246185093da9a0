"""Where a publisher's figures need a choice or a warning."""

import json

from flexreserve.readers.files import read_file
from flexreserve.readers.source import Source
from tests.readers.tools import by_series, mw, right, save, span, table

TIMES = span("2024-06-12", "America/Chicago")
NAME = "cdr.00013028.0000000000000000.20240611.095500.WPPHRLYAVGACTNP4732.csv"


def ercot(tmp_path, name, **settings):
    names = "SYSTEM_WIDE_GEN,COP_HSL_SYSTEM_WIDE,STWPF_SYSTEM_WIDE,GEN_LZ_WEST,STWPF_LZ_WEST,SYSTEM_WIDE_HSL"
    rows = [[f"{t:%m/%d/%Y}", t.hour + 1, *(mw(t, number) for number in range(6)), "N"] for t in TIMES]
    path, account = save(tmp_path / name, table(f"DELIVERY_DATE,HOUR_ENDING,{names},DSTFlag", rows)), []
    found = by_series(read_file(path, Source(path=name, **settings), None, account))
    return found, " ".join(line for line in account if line.startswith("warning"))


def test_ercots_forecast_is_paired_with_the_limit_that_it_forecasts(tmp_path):
    found, warned = ercot(tmp_path, NAME, zone="SYSTEM")
    assert found["SYSTEM", "wind", "actual"] == right(TIMES, 5) and not warned
    found, warned = ercot(tmp_path, NAME)
    assert found["LZ_WEST", "wind", "actual"] == right(TIMES, 3) and "curtailment" in warned


def test_a_renamed_ercot_report_is_warned_of(tmp_path):
    assert "lost the time of issue" in ercot(tmp_path, "wind.csv", zone="SYSTEM")[1]


def test_elias_near_real_time_sets(read):
    times = span("2024-06-12", "Europe/Brussels", 15)
    records = [
        {
            "datetime": t.isoformat(),
            "resolutioncode": "PT15M",
            "region": "Belgium",
            "realtime": mw(t),
            "dayaheadforecast": mw(t, 1),
        }
        for t in times
    ]
    found = by_series(read(json.dumps(records), "ods087.json"))
    assert found == {("BE", "solar", "actual"): right(times), ("BE", "solar", "forecast"): right(times, 1)}
