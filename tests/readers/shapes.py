"""Writers of made-up files in each publisher's shape. Each takes interval starts on the file's own clock."""

import io
import json

import h5py
import numpy as np
import pandas as pd

from tests.readers.tools import later, mw, table


def step_of(times):
    return (times[1] - times[0]) // pd.Timedelta(minutes=1)


def smard(times, columns, layout="von"):
    """`columns` maps a header's start to its series, or to None for one that is all dashes."""
    step, english = step_of(times), layout in ("english", "old english")

    def energy(time, series):
        text = "-" if series is None else f"{mw(time, series) * step / 60:,.2f}".removesuffix(".00")
        return text if english else text.translate(str.maketrans(",.", ".,"))

    def day(t):
        return f"{t:%b} {t.day}, {t.year}" if english else f"{t:%d.%m.%Y}"

    def clock(t):
        return f"{t:%I:%M %p}".lstrip("0") if english else f"{t:%H:%M}"

    heads, cells = {
        "von": ("Datum von;Datum bis", "{0} {1};{2} {3}"),
        "anfang": ("Datum;Anfang;Ende", "{0};{1};{3}"),
        "uhrzeit": ("Datum;Uhrzeit", "{0};{1}"),
        "english": ("Start date;End date", "{0} {1};{2} {3}"),
        "old english": ("Date;Time of day", "{0};{1}"),
    }[layout]
    unit = "[MWh]" if layout in ("uhrzeit", "old english") else " [MWh] Originalauflösungen"
    rows = [
        [cells.format(day(t), clock(t), day(later(t, step)), clock(later(t, step)))]
        + [energy(t, series) for series in columns.values()]
        for t in times
    ]
    return "\ufeff" + table(";".join([heads, *(name + unit for name in columns)]), rows, ";")


def _quoted(rows):
    return "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows)


def _cell(time, series):
    return series if isinstance(series, str) else mw(time, series)


def entsoe_old(times, first, columns, suffix=""):
    """The export with blank rows for the hour that does not exist. `first` are the headers up to the time."""
    step, area = step_of(times), ["BZN|XX"] * (len(first) - 1)

    def row(start, values):
        end = start + pd.Timedelta(minutes=step)
        return [*area, f"{start:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M}{suffix}", *values]

    rows = [[*first, *columns]]
    for t in times:
        rows.append(row(later(t, 0), [_cell(t, series) for series in columns.values()]))
        if (t + pd.Timedelta(minutes=step)).utcoffset() > t.utcoffset():
            rows += [row(later(t, step + n), [""] * len(columns)) for n in range(0, 60, step)]
    return _quoted(rows)


def entsoe_new(times, clock, columns, types=None):
    """The export with an Area column, whose times are marked (CET) or (CEST) around a change."""
    step, hour = pd.Timedelta(minutes=step_of(times)), pd.Timedelta(minutes=61)

    def stamp(t):
        near = (t - hour).utcoffset() != (t + hour).utcoffset()
        return f"{t:%d/%m/%Y %H:%M:%S}" + (f" ({t:%Z})" if near else "")

    rows = [[f"MTU ({clock})", "Area", *(["Production Type"] if types else []), *columns]]
    for name, type_series in (types or {"": None}).items():
        rows += [
            [f"{stamp(t)} - {stamp(t + step)}", "BZN|XX", *([name] if types else [])]
            + [_cell(t, type_series if types else series) for series in columns.values()]
            for t in times
        ]
    return _quoted(rows)


def entsoe_library(times, value, types=None):
    """A file-library table: UTC, with one area listed as a bidding zone and again as a country."""
    typed = ["ProductionType"] if types else []
    header = ["DateTime(UTC)", "ResolutionCode", "AreaCode", "AreaTypeCode", "AreaMapCode", *typed, value]
    rows = [
        [f"{t.tz_convert('UTC'):%Y-%m-%d %H:%M:%S}", f"PT{step_of(times)}M", "10Y", area, "XX"]
        + [name] * len(typed)
        + [mw(t, series + extra)]
        for area, extra in (("CTY", 20), ("BZN/CTA", 0))
        for name, series in (types or {"": 0}).items()
        for t in times
    ]
    return table("\t".join(header), rows, "\t")


_ELIA = {
    "datetime": "Datetime",
    "resolutioncode": "Resolution code",
    "offshoreonshore": "Offshore/onshore",
    "region": "Region",
    "gridconnectiontype": "Grid connection type",
    "totalload": "Total Load",
    "measured": "Measured & Upscaled",
    "mostrecentforecast": "Most recent forecast",
    "dayahead11hforecast": "Day Ahead 11AM forecast",
    "dayaheadforecast": "Day-ahead 6PM forecast",
    "dayaheadconfidence10": "Day-ahead 6PM P10",
    "dayaheadconfidence90": "Day-ahead 6PM P90",
    "weekaheadforecast": "Week-ahead forecast",
}
ELIA_PARTS = {
    "load": [{}],
    "solar": [{"region": name} for name in ("Belgium", "Flanders", "Antwerp")],
    "wind": [
        {"offshoreonshore": "Offshore", "region": "Federal", "gridconnectiontype": "Elia"},
        {"offshoreonshore": "Onshore", "region": "Flanders", "gridconnectiontype": "Dso"},
        {"offshoreonshore": "Onshore", "region": "Flanders", "gridconnectiontype": "Elia"},
    ],
}


def elia(times, resource, form=";"):
    """Newest first. Part n has the actual n and the 6 PM forecast 10 + n, with a band of -100 to +200."""
    records = [
        {
            "datetime": f"{t:%d-%m-%Y %H:%M}" if form == "naive" else t.isoformat(),
            "resolutioncode": f"PT{step_of(times)}M",
            **part,
            "totalload" if resource == "load" else "measured": mw(t, n),
            "mostrecentforecast": 1,
            **({} if resource == "load" else {"dayahead11hforecast": 2}),
            "dayaheadforecast": mw(t, 10 + n),
            "dayaheadconfidence10": mw(t, 10 + n) - 100,
            "dayaheadconfidence90": mw(t, 10 + n) + 200,
            "weekaheadforecast": 3,
        }
        for t in times[::-1]
        for n, part in enumerate(ELIA_PARTS[resource])
    ]
    if form == "json":
        return json.dumps(records, indent=1)
    separator = ";" if form == ";" else ","
    return table(separator.join(_ELIA[name] for name in records[0]), [r.values() for r in records], separator)


def nyiso_pal(times, value="Load"):
    rows = [
        f'"{t:%m/%d/%Y %H:%M:%S}","{t:%Z}","{zone}",{61757 + n},{mw(t, n)}'
        for t in times
        for n, zone in enumerate(("CAPITL", "N.Y.C."))
    ]
    return table(f'"Time Stamp","Time Zone","Name","PTID","{value}"', rows)


def nyiso_isolf(times, extra=0):
    rows = [[f'"{t:%m/%d/%Y %H:%M}"', mw(t, 10) + extra, mw(t, 11), mw(t, 12)] for t in times]
    return table('"Time Stamp","Capitl","N.Y.C.","NYISO"', rows)


def caiso(times, market, areas):
    """Unsorted. `areas` maps a load area, or a hub and a type, to its series."""
    step = pd.Timedelta(minutes=step_of(times))
    names = "TRADING_HUB,RENEWABLE_TYPE" if "," in next(iter(areas)) else "TAC_AREA_NAME"
    rows = [
        [f"{u.tz_convert('UTC'):%Y-%m-%dT%H:%M:%S}-00:00" for u in (t, t + step)]
        + [f"{t:%Y-%m-%d}", t.hour + 1 if not t.fold else 25, market, area, mw(t, series)]
        for area, series in areas.items()
        for t in sorted(times, key=mw)
    ]
    return table(f"INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,MARKET_RUN_ID,{names},MW", rows)


def _flag(time):
    return "Y" if time.utcoffset() < (time - pd.Timedelta(hours=1)).utcoffset() else "N"


def ercot_actual(times):
    rows = [[f"{t:%m/%d/%Y}", f"{t.hour + 1:02}:00", mw(t, 0), mw(t, 1), mw(t, 2), _flag(t)] for t in times]
    return table("OperDay,HourEnding,COAST,FAR_WEST,TOTAL,DSTFlag", rows)


def ercot_forecast(times):
    rows = [
        [f"{t:%m/%d/%Y}", f"{t.hour + 1}:00", mw(t, n), mw(t, n + 1), mw(t, n + 2), model, used, _flag(t)]
        for t in times
        for n, model, used in ((20, "A3", "N"), (10, "E", "Y"))
    ]
    return table("DeliveryDate,HourEnding,Coast,FarWest,SystemTotal,Model,InUseFlag,DSTFlag", rows)


def ercot_archive(times):
    """The rows of a sheet of the yearly hourly load."""
    return [["Hour Ending", "COAST", "FWEST", "ERCOT"]] + [
        [f"{t:%m/%d/%Y} {t.hour + 1:02}:00" + " DST" * (_flag(t) == "Y"), mw(t, 0), mw(t, 1), mw(t, 2)]
        for t in times
    ]


def ercot_wind(times):
    rows = [
        [f"{t:%m/%d/%Y}", t.hour + 1, mw(t, 5), 1, mw(t, 6), 2, mw(t, 0), mw(t, 10), _flag(t)] for t in times
    ]
    names = (
        "SYSTEM_WIDE_GEN,COP_HSL_SYSTEM_WIDE,STWPF_SYSTEM_WIDE,WGRPP_SYSTEM_WIDE,GEN_LZ_WEST,STWPF_LZ_WEST"
    )
    return table(f"DELIVERY_DATE,HOUR_ENDING,{names},DSTFlag", rows)


def rts_gmlc(times, columns):
    rows = [
        [t.year, t.month, t.day, (t.hour * 60 + t.minute) // step_of(times) + 1]
        + [mw(t, series) for series in columns.values()]
        for t in times
    ]
    return table(",".join(["Year,Month,Day,Period", *columns]), rows)


def hdf5(**arrays):
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        for name, array in arrays.items():
            file[name] = array
    return stream.getvalue()


def stamps(times):
    return np.array([str(t.tz_convert("UTC")).encode() for t in times])


def perform_actuals(times):
    return hdf5(time_index=stamps(times), actuals=np.array([mw(t) for t in times], dtype="float32"))


def perform_forecast(times, transposed=False, surplus_issues=0):
    """Percentile p is series 10 plus p - 50. Days begin at 06:00 UTC, and are issued 12 hours before."""
    values = np.array([mw(t, 10) for t in times], dtype=float)[:, None] + np.arange(-49, 50)
    six = pd.Timedelta(hours=6)
    issued = stamps((times.tz_convert("UTC") - six).floor("D") - six)
    return hdf5(
        forecast_time=stamps(times),
        issue_time=np.tile(issued, 1 + surplus_issues),
        forecasts=values.T if transposed else values,
    )
