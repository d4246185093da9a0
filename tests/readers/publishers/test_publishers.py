"""Every shape of every publisher, over both clock changes and at each step that the publisher uses."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from flexreserve.errors import InputError
from flexreserve.readers.files import read_file
from flexreserve.readers.source import Source
from tests.readers import shapes
from tests.readers.tools import by_series, mw, pairs, right, save, span, table, workbook, zipped

BERLIN, NEW_YORK, CHICAGO, PACIFIC = (
    "Europe/Berlin",
    "America/New_York",
    "America/Chicago",
    "America/Los_Angeles",
)
CHANGES = {"Europe": ("2025-03-30", "2025-10-26"), "America": ("2025-03-09", "2025-11-02")}
GENERATION = {"Biomasse": 9, "Wind Offshore": 1, "Wind Onshore": 2, "Photovoltaik": 3}
OLD_LOAD = {"Day-ahead Total Load Forecast [MW] - BZN|XX": 10, "Actual Total Load [MW] - BZN|XX": 0}
NEW_LOAD = {"Actual Total Load (MW)": 0, "Day-ahead Total Load Forecast (MW)": 10}
TYPES = {"Nuclear": 9, "Solar": 3, "Wind Offshore": 1, "Wind Onshore": 2}
LOAD = {"XX load actual": [0], "XX load forecast": [10]}
SHAPES = {}


def shape(name, timezone, steps, write, expected, **arguments):
    """`expected` maps 'zone resource kind' to the series that add up to it."""
    SHAPES[name] = timezone, steps, partial(write, **arguments), expected


def wind_and_solar(zone, kind):
    return {f"{zone} wind {kind}": [1, 2], f"{zone} solar {kind}": [3]}


for layout in ("von", "anfang", "uhrzeit"):
    actual = wind_and_solar("DE", "actual")
    shape(f"smard-{layout}.csv", BERLIN, (15, 60), shapes.smard, actual, columns=GENERATION, layout=layout)
shape(
    "smard-english.csv", BERLIN, (15, 60), shapes.smard, {"DE load forecast": [0]},
    columns={"grid load": 0, "Residual load": 1}, layout="english",
)  # fmt: skip
shape(
    "Actual_consumption.csv", BERLIN, (15,), shapes.smard, {"DE load actual": [0]},
    columns={"Total": 0}, layout="old english",
)  # fmt: skip
for clock, zone in {"CET/CEST": BERLIN, "EET/EEST": "Europe/Athens", "WET/WEST": "Europe/Lisbon"}.items():
    name, first = clock[:3], [f"Time ({clock})"]
    shape(f"entsoe-old-{name}.csv", zone, (15, 60), shapes.entsoe_old, LOAD, first=first, columns=OLD_LOAD)
    shape(f"entsoe-new-{name}.csv", zone, (15, 60), shapes.entsoe_new, LOAD, clock=clock, columns=NEW_LOAD)
shape("entsoe-utc.csv", "UTC", (30,), shapes.entsoe_old, LOAD, first=["Time (UTC)"], columns=OLD_LOAD)
shape(
    "entsoe-generation.csv", BERLIN, (15, 30), shapes.entsoe_old, wind_and_solar("XX", "actual"),
    first=["Area", "MTU"], suffix=" (CET)",
    columns={f"{name}  - Actual Aggregated [MW]": series for name, series in TYPES.items()},
)  # fmt: skip
shape(
    "entsoe-wind-solar.csv", BERLIN, (15, 60), shapes.entsoe_old, wind_and_solar("XX", "forecast"),
    first=["MTU (CET/CEST)"],
    columns={
        f"Generation - {name}  [MW] {issue}/ BZN|XX": series + extra
        for name, series in TYPES.items()
        for issue, extra in (("Day Ahead", 0), ("Intraday ", 20))
    },
)  # fmt: skip
shape(
    "entsoe-by-type.csv", BERLIN, (15, 60), shapes.entsoe_new, wind_and_solar("XX", "actual"),
    clock="CET/CEST", columns={"Generation (MW)": None}, types=TYPES,
)  # fmt: skip
shape(
    "GUI_WIND_SOLAR_GENERATION_FORECAST_SOLAR_1.csv", BERLIN, (15,), shapes.entsoe_new,
    {"XX solar forecast": [10], "XX solar actual": [0]},
    clock="CET/CEST", columns={"Day-ahead (MW)": 10, "Intraday (MW)": 20, "Actual (MW)": 0},
)  # fmt: skip
shape(
    "2025_03_DayAheadTotalLoadForecast_6.1.B_r3.csv", BERLIN, (15,), shapes.entsoe_library,
    {"XX load forecast": [0]}, value="TotalLoad[MW]",
)  # fmt: skip
shape(
    "entsoe-library.csv", BERLIN, (60,), shapes.entsoe_library, wind_and_solar("XX", "actual"),
    value="ActualGenerationOutput[MW]", types=TYPES,
)  # fmt: skip
for resource, parts in (("load", [0]), ("solar", [0]), ("wind", [0, 1, 2])):
    both = {f"BE {resource} actual": parts, f"BE {resource} forecast": [10 + part for part in parts]}
    for form, suffix in ((";", ".csv"), ("naive", "-naive.csv"), ("json", ".json")):
        shape(f"elia-{resource}{suffix}", BERLIN, (15,), shapes.elia, both, resource=resource, form=form)
METERED = {"CAPITL load actual": [0], "N.Y.C. load actual": [1]}
shape("pal.csv", NEW_YORK, (5,), shapes.nyiso_pal, METERED)
shape("palIntegrated.csv", NEW_YORK, (60,), shapes.nyiso_pal, METERED, value="Integrated Load")
shape(
    "isolf.csv", NEW_YORK, (60,), shapes.nyiso_isolf,
    {"CAPITL load forecast": [10], "N.Y.C. load forecast": [11]},
)  # fmt: skip
AREAS = {"PGE-TAC": 0, "SCE-TAC": 1, "CA ISO-TAC": 2, "BPAT": 3}
shape(
    "caiso-load.csv", PACIFIC, (60,), shapes.caiso, {"PGE-TAC load actual": [0], "SCE-TAC load actual": [1]},
    market="ACTUAL", areas=AREAS,
)  # fmt: skip
shape(
    "caiso-renewables.csv", PACIFIC, (5, 60), shapes.caiso,
    {"NP15 wind forecast": [0], "SP15 solar forecast": [1]},
    market="DAM", areas={"NP15,Wind": 0, "SP15,Solar": 1, "PACE,Wind": 2},
)  # fmt: skip
TEXAN = {"COAST load actual": [0], "FAR_WEST load actual": [1]}
shape("ercot-load.csv", CHICAGO, (60,), shapes.ercot_actual, TEXAN)
shape("Native_Load.xlsx", CHICAGO, (60,), lambda times: workbook(Load=shapes.ercot_archive(times)), TEXAN)
shape(
    "ercot-models.csv", CHICAGO, (60,), shapes.ercot_forecast,
    {"COAST load forecast": [10], "FAR_WEST load forecast": [11]},
)  # fmt: skip
shape(
    "ercot-wind.csv", CHICAGO, (60,), shapes.ercot_wind,
    {"LZ_WEST wind actual": [0], "LZ_WEST wind forecast": [10]},
)  # fmt: skip
shape(
    "REAL_TIME_wind.csv", "UTC", (5,), shapes.rts_gmlc, {"1 wind actual": [0], "3 wind actual": [1, 2]},
    columns={"309_WIND_1": 1, "122_WIND_1": 0, "317_WIND_1": 2},
)  # fmt: skip
shape(
    "DAY_AHEAD_regional_Load.csv", "UTC", (60,), shapes.rts_gmlc,
    {"1 load forecast": [0], "2 load forecast": [1]}, columns={"1": 0, "2": 1},
)  # fmt: skip
shape("BA_load_actuals_2018.h5", "UTC", (5,), shapes.perform_actuals, {"SYSTEM load actual": [0]})
shape(
    "Zone_Far_West_wind_day-ahead_fcst_2018.h5", "UTC", (60,), shapes.perform_forecast,
    {"Far_West wind forecast": [10]}, transposed=True,
)  # fmt: skip
shape(
    "Site_Red_Wind_wind_day-ahead_fcst_2018.h5", "UTC", (60,), shapes.perform_forecast,
    {"red_wind wind forecast": [10]}, surplus_issues=6,
)  # fmt: skip


@pytest.mark.parametrize(
    ("name", "day", "step"),
    [
        (name, day, step)
        for name, (timezone, steps, *_) in SHAPES.items()
        for day in CHANGES.get(timezone.split("/")[0], ["2024-02-29"])
        for step in steps
    ],
)
def test_every_value_lands_on_its_instant(command, tmp_path, name, day, step):
    timezone, _, write, expected = SHAPES[name]
    times = span(day, timezone, step)
    rows = command(save(tmp_path / name, write(times)))
    assert by_series(rows) == {tuple(key.split()): right(times, *series) for key, series in expected.items()}


DAY = span("2025-01-02", BERLIN)  # the second of January, or the first of February


@pytest.mark.parametrize("name", [name for name in SHAPES if name.endswith(".csv")][::3])
def test_a_publishers_dates_need_no_date_order(read, name):
    timezone, steps, write, _ = SHAPES[name]
    times = span("2025-01-02", timezone, steps[-1])
    rows = read(write(times), name)
    assert sorted(set(rows["time"])) == list(times)
    assert set(rows["minutes"]) == {steps[-1]}


def test_smard_thousands_without_any_decimals(read):
    text = table(
        "Datum von;Datum bis;Netzlast [MWh];Pumpspeicher [MWh]",
        ["02.01.2025 00:00;02.01.2025 00:15;10.538;1.000", "02.01.2025 00:15;02.01.2025 00:30;-;-"],
    )
    assert read(text, "a.csv")["mw"].tolist() == [42152]


def test_smard_region_without_a_coast(read):
    rows = read(shapes.smard(DAY, GENERATION | {"Wind Offshore": None}), zone="AT", resource="wind")
    assert by_series(rows) == {("AT", "wind", "actual"): right(DAY, 2)}


def test_smard_wind_is_missing_where_one_part_is(read):
    text = shapes.smard(DAY, GENERATION).replace(f";{mw(DAY[3], 1):,};".replace(",", "."), ";-;")
    assert pairs(read(text, resource="wind")) == right(DAY.delete(3), 1, 2)


def test_smard_workbook_with_its_title_rows(read):
    lines = [line.split(";") for line in shapes.smard(DAY, GENERATION).lstrip("\ufeff").splitlines()]
    title = [["Datenkategorie: Realisierte Erzeugung"], ["Land: Deutschland"], ["(c) Bundesnetzagentur"], []]
    assert pairs(read(workbook(Erzeugung=title + lines), "a.xlsx", resource="solar")) == right(DAY, 3)


def test_smard_intraday_forecasts_are_never_day_ahead(read):
    text = shapes.smard(DAY, {"Photovoltaik und Wind": 9, "Photovoltaik": 3})
    with pytest.raises(InputError, match=r"intraday.*day-ahead"):
        read(text, "Prognostizierte_Erzeugung_Intraday_202501020000.csv")


def test_smard_actuals_cannot_be_passed_off_as_forecasts(read):
    with pytest.raises(InputError, match="'forecast' was asked for"):
        read(shapes.smard(DAY, GENERATION), "a.csv", kind="forecast")


def test_entsoe_header_outranks_the_zones_own_clock(read):
    text = shapes.entsoe_old(DAY, ["Time (CET/CEST)"], OLD_LOAD)
    assert pairs(read(text, timezone="Europe/Helsinki", kind="actual")) == right(DAY)


def test_entsoe_unknown_clock_is_refused_until_named(read):
    times = span("2025-01-02", "Europe/Istanbul")
    text = shapes.entsoe_old(times, ["Time (TRT)"], OLD_LOAD)
    with pytest.raises(InputError, match="--timezone"):
        read(text)
    assert pairs(read(text, timezone="Europe/Istanbul", kind="actual")) == right(times)


@pytest.mark.parametrize("blank", ["n/e", "N/A", "-", ""])
def test_entsoe_area_without_offshore_wind(read, blank):
    types = {"Wind Offshore": blank, "Wind Onshore": 2}
    assert pairs(read(shapes.entsoe_new(DAY, "CET/CEST", {"Generation (MW)": 0}, types))) == right(DAY, 2)


def test_entsoe_step_changes_within_a_file(read):
    quarters = span("2025-01-03", BERLIN, 15)
    coarse, fine = (shapes.entsoe_old(times, ["Time (CET)"], OLD_LOAD) for times in (DAY, quarters))
    rows = read(coarse + fine.partition("\n")[2], kind="actual")
    assert pairs(rows) == right([*DAY, *quarters])
    assert rows["minutes"].tolist() == [60] * 24 + [15] * 96


def test_entsoe_onshore_and_offshore_downloads_add_up(command, tmp_path):
    files = [
        save(
            tmp_path / f"GUI_WIND_SOLAR_GENERATION_FORECAST_{name}_2025.csv",
            shapes.entsoe_new(DAY, "CET/CEST", {"Day-ahead (MW)": series}),
        )
        for name, series in (("ONSHORE", 1), ("OFFSHORE", 2))
    ]
    assert pairs(command(*files, "--parts", 2)) == right(DAY, 1, 2)


def test_elia_bands_and_the_issue_that_meets_the_deadline(command, tmp_path):
    path = save(tmp_path / "ods031.json", shapes.elia(DAY, "wind", "json"))
    evening = command(path, "--kind", "forecast")
    assert set(evening["q10"] - evening["mw"]) == {-300}
    assert set(evening["q90"] - evening["mw"]) == {600}
    assert set(command(path, "--kind", "forecast", "--deadline", "12:00")["mw"]) == {6}


def test_elia_solar_region_on_request(read):
    assert pairs(read(shapes.elia(DAY, "solar"), zone="Flanders", kind="actual")) == right(DAY, 1)


def test_nyiso_stamps_off_the_grid_are_weighted_by_time(read):
    rows = [("00:00:00", 100), ("00:01:00", 200), ("00:04:00", 50), ("00:05:00", 70)]
    text = table(
        "Time Stamp,Time Zone,Name,PTID,Load", [f"01/02/2025 {at},EST,WEST,1,{load}" for at, load in rows]
    )
    assert read(text)["mw"].tolist() == [(100 + 3 * 200 + 50) / 5, 70]


def test_nyiso_each_day_takes_the_file_named_for_it(command, tmp_path):
    files = {
        f"2025010{day}isolf.csv": shapes.nyiso_isolf(span(f"2025-01-0{day}", NEW_YORK, days=3), extra=day)
        for day in (1, 2)
    }
    rows = command(save(tmp_path / "20250101isolf_csv.zip", zipped(files)), "--zone", "CAPITL")
    assert (rows["mw"] - [mw(time, 10) for time in rows["time"]]).tolist() == [1] * 24 + [2] * 72


def test_nyiso_yesterdays_issue_under_todays_name(read):
    with pytest.raises(InputError, match="older issue"):
        read(shapes.nyiso_isolf(span("2025-01-01", NEW_YORK, days=3)), "20250102isolf.csv")


@pytest.mark.parametrize(
    ("name", "zone", "series"),
    [
        ("caiso-load.csv", "SYSTEM", 2),
        ("caiso-load.csv", "CA ISO-TAC", 2),
        ("caiso-load.csv", "BPAT", 3),
        ("isolf.csv", "NYISO", 12),
        ("isolf.csv", "Capitl", 10),
        ("ercot-load.csv", "TOTAL", 2),
        ("ercot-models.csv", "FarWest", 11),
        ("entsoe-utc.csv", "BZN|XX", 10),
    ],
)
def test_a_zone_or_the_total_can_be_asked_for_as_the_file_spells_it(read, name, zone, series):
    timezone, _, write, _ = SHAPES[name]
    times = span("2025-01-02", timezone)
    rows = read(write(times), name, zone=zone, kind="forecast" if series >= 10 else None)
    assert pairs(rows) == right(times, series)


def test_caiso_real_time_forecasts_do_not_displace_the_day_ahead(command, tmp_path):
    times = span("2025-01-02", PACIFIC)
    files = [
        save(tmp_path / f"{market}.csv", shapes.caiso(times, market, {"PGE-TAC": series}))
        for market, series in (("7DA", 2), ("DAM", 0), ("RTM", 1))
    ]
    assert pairs(command(*files)) == right(times)


def test_ercot_issue_time_comes_from_the_name(read):
    name = "cdr.00014837.0000000000000000.20250101.093000123.LFMODWEATHERNP3565.csv"
    rows = read(zipped({name: shapes.ercot_forecast(span("2025-01-02", CHICAGO))}), "a.zip")
    assert set(rows["issue_time"]) == {pd.Timestamp("2025-01-01 15:30Z")}


def test_perform_percentiles_whichever_way_they_are_stored(read):
    times = pd.date_range("2018-01-01", periods=99, freq="h", tz="UTC")
    for transposed in (False, True):
        rows = read(shapes.perform_forecast(times, transposed), "BA_solar_day-ahead_fcst_2018.h5")
        assert pairs(rows) == right(times, 10)
        assert set(rows["q90"] - rows["q10"]) == {80}


def test_perform_needs_its_name_or_the_settings(read):
    data = shapes.perform_actuals(DAY)
    with pytest.raises(InputError, match="--resource and --zone"):
        read(data, "a.h5")
    assert by_series(read(data, "a.h5", zone="A", resource="wind")) == {("A", "wind", "actual"): right(DAY)}


def test_perform_ensembles_are_not_taken_for_percentiles(read):
    times = shapes.stamps(DAY)
    data = shapes.hdf5(forecast_time=times, issue_time=times, forecasts=np.ones((24, 51)))
    with pytest.raises(InputError, match="not 99 percentiles"):
        read(data, "BA_wind_day-ahead_fcst_ecmwf_2018.h5")


def test_a_stated_format_must_fit(read):
    with pytest.raises(InputError, match="not those of elia"):
        read(shapes.smard(DAY, GENERATION), format="elia")


@pytest.mark.parametrize("name", ["isolf.csv", "DAY_AHEAD_regional_Load.csv", "entsoe-generation.csv"])
def test_a_download_saved_again_by_a_spreadsheet_with_remarks(read, name):
    timezone, _, write, _ = SHAPES[name]
    text = write(span("2025-01-02", timezone))
    header, *rows = text.replace('"', "").splitlines()
    assert read(table(f"{header},Remarks", [f"{row},ok" for row in rows]), name).equals(read(text, name))


def test_thousands_points_put_in_by_a_spreadsheet_are_not_decimals(read):
    text = '"Time Stamp";"Capitl"\n"01/02/2025 00:00";1.007\n"01/02/2025 01:00";975\n'
    with pytest.raises(InputError, match="`decimal`"):
        read(text)
    assert read(text, decimal=",")["mw"].tolist() == [1007, 975]


@pytest.mark.parametrize(
    ("text", "zones"),
    [
        ("OperDay,HourEnding,North,Bay,Total,DSTFlag\n2025-01-02,1,4,4,8,N\n", ["Bay", "North", "SYSTEM"]),
        ("Start date,End date,Zone,Grid load [MWh]\n2025-01-02 00:00,2025-01-02 01:00,FI,4\n", ["FI"]),
    ],
)  # fmt: skip
def test_a_table_that_only_resembles_a_publishers_keeps_the_studys_clock(tmp_path, text, zones):
    source = Source(path="actuals.csv", resource="load")
    rows = read_file(save(tmp_path / source.path, text), source, "Europe/Helsinki")
    assert rows["zone"].tolist() == zones
    assert set(rows["time"]) == {pd.Timestamp("2025-01-01 22:00Z")}
