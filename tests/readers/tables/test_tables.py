"""Anyone's table: its layout, container, units and spelling must not change what is read."""

import gzip
import io

import pandas as pd
import pytest

from flexreserve.errors import InputError
from flexreserve.readers.tables.long_or_wide import from_frame
from tests.readers.tools import by_series, mw, pairs, right, span, table, workbook, zipped

TIMES = span("2024-03-13", "Europe/Berlin")[11:15]
ZONES = ("Süd", "Nord")
HEADER = ["time", "zone", "resource", "mw"]
ROWS = [[t.isoformat(), zone, "load", mw(t, n) + 0.25] for t in TIMES for n, zone in enumerate(ZONES)]
CLEAN = table(",".join(HEADER), ROWS)
EXPECTED = {(zone, "load", "actual"): [(t, mw(t, n) + 0.25) for t in TIMES] for n, zone in enumerate(ZONES)}
FRAME = pd.DataFrame(ROWS, columns=HEADER).assign(time=TIMES.repeat(2))
SEMICOLONS = CLEAN.replace(",", ";")
ONE_SERIES = {"zone": "A", "resource": "load", "timezone": "Europe/Berlin"}


def parquet(frame, **options):
    stream = io.BytesIO()
    frame.to_parquet(stream, **options)
    return stream.getvalue()


def numbers(spell):
    return table(";".join(HEADER), [[*row[:3], spell(row[3])] for row in ROWS], ";")


SAME = {
    "clean": CLEAN,
    "byte-order mark": "\ufeff" + CLEAN,
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "whole lines quoted": "".join('"' + line + '"\n' for line in CLEAN.splitlines()),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands": numbers("{:,}".format),
    "German thousands": numbers(lambda n: f"{n:,}".translate(str.maketrans(",.", ".,"))),
    "spaced thousands": numbers(lambda n: f"{n:,}".translate(str.maketrans(",.", "\u202f,"))),
    "exponents": numbers("{:E}".format),
    "letter case": CLEAN.replace("time,zone,resource,mw", "Time,ZONE,Resource,MW").replace("load", "Load"),
    "title": "Load by zone\nExported 2024-03-14, by hand\n\n" + CLEAN,
    "padded title": "Load by zone,,,\n,,,\n" + CLEAN + ",,,\nSource: metering,,,\n",
    "a row of sums": CLEAN + "Total,,,36000\n",
    "a row of dashes": CLEAN.replace("mw\n", "mw\n,,,-\n"),
    "semicolons in remarks": CLEAN.replace("\n", ",a;b|c\n").replace("a;b|c", "remark", 1),
    "vague headers": FRAME.rename(columns={"resource": "Variable"}).assign(Type="Actual").to_csv(),
    "comments": "# load, by zone\n" + CLEAN + "# end\n",
    "blank rows": CLEAN.replace("\n", "\n\n"),
    "blank columns": CLEAN.replace("\n", ",,\n"),
    "header repeated": CLEAN + CLEAN,
    "row numbers": FRAME.to_csv(),
    "other columns": FRAME.assign(comment="ok", temperature=3.5).iloc[:, ::-1].to_csv(index=False),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "zip": zipped({"README.txt": "hello", "__MACOSX/._a.csv": "\0", "x/actuals.csv": CLEAN}),
    "zip of parts": zipped({f"actuals{n}.csv": table(",".join(HEADER), ROWS[n::2]) for n in (0, 1)}),
    "zip named only outside": zipped({"export.csv": CLEAN}),
    "workbook": workbook(Notes=[["Read me"]], Data=[["Load by zone"], [], HEADER, *ROWS[:4], [], *ROWS[4:]]),
    "Parquet": parquet(FRAME),
    "Parquet with categories": parquet(FRAME.astype({"zone": "category", "mw": "float32"}).set_index("time")),
    "JSON": FRAME.to_json(orient="records", date_format="iso"),
    "JSON lines": FRAME.to_json(orient="records", date_format="iso", lines=True),
}  # fmt: skip


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_table_saved_another_way(read, content):
    assert by_series(read(content)) == EXPECTED


@pytest.mark.parametrize("frame", [FRAME, FRAME.set_index("time"), FRAME.set_index(["time", "zone"])])
def test_a_frame(frame):
    assert by_series(from_frame(frame, "actual", None)) == EXPECTED


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M", "%Y/%m/%d %H:%M:%S", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p",
        "%d-%b-%y %H:%M", "%B %d, %Y %I:%M:%S %p", "%a, %d %b %Y %H:%M:%S %z", "%Y%m%dT%H%M%S", "%Y%m%d%H%M",
        "%Y%m%d%H", "%Y-%m-%d %H:%M:%S.000 %Z", "%d. März %Y %H:%M",
    ],
)  # fmt: skip
def test_date_spellings(read, spelling):
    text = table("time;mw", [(f"{t:{spelling}}", mw(t)) for t in TIMES], ";")
    assert pairs(read(text, **ONE_SERIES)) == right(TIMES)


def test_a_workbooks_own_dates_and_times(read):
    walls = [t.to_pydatetime().replace(tzinfo=None) for t in TIMES]
    whole = [["time", "mw"], *zip(walls, map(mw, TIMES), strict=True)]
    split = [["Datum", "Uhrzeit", "MW"], *((w.date(), w.time(), n) for w, n in whole[1:])]
    for sheet in ("Whole", "Split"):
        assert pairs(read(workbook(Whole=whole, Split=split), sheet=sheet, **ONE_SERIES)) == right(TIMES)


def test_a_workbooks_sheet_is_chosen_by_kind(read):
    book = workbook(Forecasts=[HEADER, ROWS[0]], Actuals=[HEADER, *ROWS])
    assert by_series(read(book, "grid.xlsx", kind="actual")) == EXPECTED


def wide(*headers):
    rows = [(t.isoformat(), *(mw(t, n) for n in range(len(headers)))) for t in TIMES]
    return table(",".join(["time", *headers]), rows)


@pytest.mark.parametrize(
    ("headers", "settings", "expected"),
    [
        (["North", "South"], {"resource": "wind"}, {"North wind actual": [0], "South wind actual": [1]}),
        (["Load [MW]", "PV"], {"zone": "A"}, {"A load actual": [0], "A solar actual": [1]}),
        (["load_forecast", "load_actual"], {"zone": "A"}, {"A load forecast": [0], "A load actual": [1]}),
        (["ActualLoad", "LoadForecast"], {"zone": "A"}, {"A load actual": [0], "A load forecast": [1]}),
        (
            ["McCameyMW", "FarWest"],
            {"resource": "wind"},
            {"McCamey wind actual": [0], "FarWest wind actual": [1]},
        ),
        (["DE_wind", "FR_solar"], {}, {"DE wind actual": [0], "FR solar actual": [1]}),
        (["wind onshore", "wind offshore", "wind speed"], {"zone": "A"}, {"A wind actual": [0, 1]}),
        (["A", "Total"], {"resource": "load"}, {"A load actual": [0], "SYSTEM load actual": [1]}),
        (["x", "y", "z"], {"zone": "A", "columns": {"wind": "y"}}, {"A wind actual": [1]}),
        (
            ["P1", "P2", "Q1", "old"],
            {"resource": "wind", "zones": {"P*": "East", "Q1": "West", "old": ""}},
            {"East wind actual": [0, 1], "West wind actual": [2]},
        ),
    ],
)
def test_wide_tables(read, headers, settings, expected):
    found = by_series(read(wide(*headers), **settings))
    assert found == {tuple(name.split()): right(TIMES, *series) for name, series in expected.items()}


def test_wide_zones_named_like_other_columns_are_not_lost(read):
    zones = ["DE", "HR", "HE", "HB", "TO", "TZ", "ID", "EST", "West", "WEST 2", "Local"]
    rows = read(wide(*zones), resource="load")
    assert by_series(rows) == {(zone, "load", "actual"): right(TIMES, n) for n, zone in enumerate(zones)}


def test_a_counter_is_not_a_zone(read):
    text = table("id,time,A", [(n, t.isoformat(), mw(t)) for n, t in enumerate(TIMES)])
    assert list(by_series(read(text, resource="load"))) == [("A", "load", "actual")]


def test_a_row_per_day_and_a_column_per_hour(read):
    days = [span(day, "Europe/Berlin") for day in ("2024-10-26", "2024-10-27")]
    rows = [[day[0].date(), *map(mw, day), *[""] * (25 - len(day))] for day in days]
    text = table(",".join(["date", *(f"HE{n}" for n in range(1, 26))]), rows)
    assert pairs(read(text, **ONE_SERIES)) == right([*days[0], *days[1]])


@pytest.mark.parametrize("header", ["{n}", "{start:%H:%M}", "{end:%H:%M}", "{start:%H:%M}-{end:%H:%M}"])
def test_a_column_per_half_hour(read, header):
    times = span("2024-06-14", "Europe/Berlin", 30)
    headers = [header.format(n=n, start=t, end=t + times.freq) for n, t in enumerate(times, 1)]
    text = table(",".join(["date", *headers]), [["2024-06-14", *map(mw, times)]])
    assert pairs(read(text, **ONE_SERIES)) == right(times)


def test_column_mapping(read):
    text = CLEAN.replace(",".join(HEADER), "Beginn,Gebiet,Art,Messwert")
    columns = {"time": "Beginn", "zone": "gebiet", "resource": "Art", "mw": "Messwert"}
    assert by_series(read(text, columns=columns)) == EXPECTED


def test_plants_add_up_only_where_all_have_a_value(read):
    rows = [(t.isoformat(), "A", f"P{n}", mw(t, n)) for t in TIMES for n in (0, 1)]
    assert pairs(read(table("time,zone,plant,mw", rows[:-1]), resource="wind")) == right(TIMES[:-1], 0, 1)


@pytest.mark.parametrize(
    ("header", "settings", "factor"),
    [
        ("load [kW]", {}, 0.001),
        ("load_gw", {}, 1000),
        ("load (MWh)", {}, 4),
        ("load in kWh", {}, 0.004),
        ("LoadKW", {}, 0.001),
        ("load (kilowatt-hours)", {}, 0.004),
        ("load (MWh/h)", {}, 1),
        ("value", {"unit": "GWh"}, 4000),
        ("mw", {"unit": "kw"}, 0.001),
    ],
)
def test_units(read, header, settings, factor):
    text = table(f"time,{header}", ["2024-03-13 00:00,500", "2024-03-13 00:15,250"])
    assert read(text, **ONE_SERIES, **settings)["mw"].tolist() == pytest.approx([500 * factor, 250 * factor])


@pytest.mark.parametrize(
    "text",
    [
        "time,value,unit\n2024-03-13 00:00,2000,kW\n2024-03-13 01:00,0.003,GW\n",
        "time,load\n,kW\n2024-03-13 00:00,2000\n2024-03-13 01:00,3000\n",
    ],
)
def test_units_in_a_column_or_a_row_of_their_own(read, text):
    assert read(text, **ONE_SERIES)["mw"].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ("q2.5,q97.5", {"q2.5": 1, "q97.5": 9}),
        ("quantile_10,Percentile 90", {"q10": 1, "q90": 9}),
        ("poe90,poe10", {"q10": 1, "q90": 9}),
        ("lower80,upper80", {"q10": 1, "q90": 9}),
        ("P10,P90", {"q10": 1, "q90": 9}),
        ("P90,P10", {"q10": 1, "q90": 9}),
    ],
)
def test_quantiles(read, headers, expected):
    rows = read(f"time,mw,{headers}\n2024-03-13 00:00,5,1,9\n", "f.csv", **ONE_SERIES)
    assert rows.filter(regex="^q").iloc[0].to_dict() == expected
    assert rows["kind"].tolist() == ["forecast"]


@pytest.mark.parametrize(
    ("content", "setting", "value", "time", "value_mw"),
    [
        ("time,mw\n03/04/2024 00:00,1\n", "date_order", "dmy", "2024-04-03", 1),
        ("time,mw\n03/04/2024 00:00,1\n", "date_order", "mdy", "2024-03-04", 1),
        ("time,mw\n24-04-13 00:00,1\n", "date_order", "ymd", "2024-04-13", 1),
        ("time;mw\n2024-04-03 00:00;1.234\n", "decimal", ",", "2024-04-03", 1234),
        ("time;mw\n2024-04-03 00:00;1.234\n", "decimal", ".", "2024-04-03", 1.234),
        ('time,mw\n2024-04-03 00:00,"1,234"\n', "decimal", ".", "2024-04-03", 1234),
        ("Values in kW\ntime,load\n2024-04-03 00:00,5000\n", "unit", "kW", "2024-04-03", 5),
        ("time,energy\n2024-04-03 00:00,5000\n", "unit", "kW", "2024-04-03", 5),
        (workbook(kW=[["time", "load"], ["2024-04-03", 5000]]), "unit", "kW", "2024-04-03", 5),
        ("Hour ending\ntime,mw\n2024-04-03 01:00,5\n", "interval", "end", "2024-04-03", 5),
        ("Forecast\ntime,mw\n2024-04-03 00:00,5\n", "kind", "forecast", "2024-04-03", 5),
        ("time,MWh\n2024-04-03 00:00,5\n", "step_minutes", 30, "2024-04-03", 10),
        ("time,mw,note\n2024-04-03 00:00,1,Łódź\n".encode("cp1250"), "encoding", "cp1250", "2024-04-03", 1),
        (workbook(A=[HEADER, ROWS[0]], B=[["time", "mw"], ["2024-04-03", 2]]), "sheet", "b", "2024-04-03", 2),
    ],
    ids=lambda value: "file" if isinstance(value, bytes) else None,
)  # fmt: skip
def test_an_ambiguous_file_names_the_setting_that_settles_it(read, content, setting, value, time, value_mw):
    with pytest.raises(InputError, match=f"actuals.csv.*`{setting}`"):
        read(content, **ONE_SERIES)
    rows = read(content, **ONE_SERIES, **{setting: value})
    assert pairs(rows) == [(pd.Timestamp(time, tz="Europe/Berlin"), value_mw)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (CLEAN.replace("time,", "when,"), "no column `time`"),
        (CLEAN.replace(str(ROWS[2][3]), "12 MW?"), r"line 4, column 'mw': '12 MW\?' is not a number"),
        (CLEAN.replace(str(ROWS[2][3]), "inf"), "line 4, column 'mw'"),
        (CLEAN.replace(str(ROWS[2][3]), "1,5"), "line 4: 5 cells under 4 headers"),
        (SEMICOLONS.replace(str(ROWS[2][3]), "1,5"), "write all numbers one way"),
        (CLEAN.replace("03-13T12", "02-30T12"), "line 4, column 'time'"),
        (CLEAN.replace(ROWS[2][0], ""), "line 4, column 'time': a blank cell"),
        (CLEAN.replace("load", "hydro"), "'hydro' is not load, wind or solar"),
        (CLEAN.replace("Nord", ""), "line 3, column 'zone': a blank cell"),
        (CLEAN.replace("Nord", '"Nord', 1), "line 3: a quote is opened"),
        (CLEAN.replace("resource,", "mw,"), "2 columns are headed 'mw'"),
        ("date,zone,load\n2024-03-13,A,1\n2024-03-14,A,1\n", "no time of day"),
        (CLEAN[:-15], "stops in the middle of a row"),
        ("<!DOCTYPE html><p>Please log in", "web page"),
        (SAME["zip"][:-30], "damaged"),
        (SAME["gzip"][:-9], "damaged"),
        (SAME["Parquet"][:-9], "damaged"),
        (SAME["JSON"][:-9], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as .xlsx"),
    ],
    ids=lambda value: value if isinstance(value, str) and 0 < len(value) < 50 else "file",
)
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(InputError, match=f"actuals.csv.*{message}"):
        read(content)


def test_a_header_that_contradicts_the_unit_is_refused(read):
    with pytest.raises(InputError, match="`unit`"):
        read("time,load [kW]\n2024-03-13 00:00,1\n", unit="MW", **ONE_SERIES)


def test_forecast_or_actual_is_never_guessed(read):
    with pytest.raises(InputError, match="--kind"):
        read(CLEAN, "data.csv")


def test_a_workbook_with_a_sheet_of_each_kind(read):
    rows = read(workbook(Forecasts=[HEADER, ROWS[0]], Actuals=[HEADER, *ROWS]), "grid.xlsx")
    assert rows["kind"].value_counts().to_dict() == {"actual": 8, "forecast": 1}


def test_plants_named_like_quantiles_are_not_dropped_as_such(read):
    with pytest.raises(InputError, match="`zones"):
        read(wide("Q1", "Q2"), resource="wind", zone="A", kind="actual")


def test_a_pattern_for_all_zones_leaves_the_quantiles(read):
    text = "time,zone,mw,q10\n2024-03-13T00:00Z,A,5,1\n2024-03-13T00:00Z,B,6,2\n"
    rows = read(text, "forecasts.csv", resource="wind", zones={"*": "All"})
    assert rows[["zone", "mw", "q10"]].to_numpy().tolist() == [["All", 11, 3]]


def test_a_column_of_remarks_is_not_a_zone(read):
    text = table("time,A,Checked by", [(t.isoformat(), mw(t), "desk") for t in TIMES])
    assert by_series(read(text, resource="load")) == {("A", "load", "actual"): right(TIMES)}


def test_a_plant_without_any_value_does_not_silently_void_its_zone(read):
    text = table("time,A1,A2,B1", [(t.isoformat(), 1, "", 2) for t in TIMES])
    with pytest.raises(InputError, match="wind of zone 'A' is a sum of parts"):
        read(text, resource="wind", zones={"A*": "A", "B*": "B"})


def test_short_years_are_told_by_how_the_dates_run(read):
    rows = read("time,mw\n13/03/24 23:00,1\n14/03/24 00:00,2\n", **ONE_SERIES)
    assert rows["time"].iloc[0] == pd.Timestamp("2024-03-13 22:00Z")
