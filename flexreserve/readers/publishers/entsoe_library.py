"""ENTSO-E's file library: monthly tables of all areas in UTC, for load, generation and its forecast."""

import pandas as pd

from flexreserve.readers.columns.names import read_names
from flexreserve.readers.columns.numbers import read_numbers
from flexreserve.readers.columns.vocabulary import kind_in
from flexreserve.readers.containers.sheet import Sheet, key
from flexreserve.readers.publishers.entsoe import TYPES
from flexreserve.readers.source import Source
from flexreserve.readers.tables.draft import Draft, kind_of
from flexreserve.readers.times.interval_lengths import resolution_minutes
from flexreserve.readers.times.parsing import required_times

_TIMES, _AREAS = ("datetimeutc", "datetime"), ("areamapcode", "mapcode")
# Where the kind is None, forecasts and actuals have the same columns and differ in the file's name.
_VALUES = {
    **dict.fromkeys(("totalloadmw", "totalloadvalue", "aggregatedgenerationforecast")),
    **dict.fromkeys(("actualgenerationoutputmw", "actualgenerationoutput"), "actual"),
    "dayaheadgenerationforecastmw": "forecast",
}
_AREA_TYPES = ("BZN", "CTY", "CTA")  # one code may stand for a bidding zone, a country and a control area


def recognises(sheet: Sheet) -> bool:
    """The library's area and resolution codes, with one of its columns of values."""
    found = (sheet.find(*names) for names in (_TIMES, _AREAS, _VALUES))
    return sheet.has("resolutioncode", "areatypecode") and all(found)


def read(sheet: Sheet, source: Source) -> Draft:
    """The bidding zones, or the areas that `zone` or `zones` names. Wind is onshore plus offshore."""
    if "intraday" in sheet.file.lower() or "current" in sheet.file.lower():
        raise sheet.error("these are intraday forecasts; download the day-ahead ones")
    value = sheet.need(*_VALUES)
    times = required_times(sheet, sheet.need(*_TIMES), source.date_order)
    rows = (times.dt.tz_localize("UTC") if times.dt.tz is None else times).to_frame("time")
    rows["minutes"] = resolution_minutes(sheet, sheet.need("resolutioncode"))
    rows["zone"] = read_names(sheet, sheet.need(*_AREAS))
    rows["kind"] = _VALUES[key(value)] or kind_of(sheet, source, kind_in(sheet.file))
    rows["mw"] = read_numbers(sheet, [value], source.decimal, ".")[value]
    rows["resource"] = "load"
    keep = _areas(sheet, rows["zone"], source)
    if "load" not in key(value):
        types = read_names(sheet, sheet.need("productiontype"), key)
        for column, at in (("resource", 0), ("part", 1)):
            rows[column] = types.map({name: series[at] for name, series in TYPES.items()})
        keep &= rows.groupby([rows["zone"], types])["mw"].transform("count") > 0
        keep &= rows["resource"].notna()
    return Draft(rows[keep], "Europe/Brussels")


def _areas(sheet: Sheet, zones: pd.Series, source: Source) -> pd.Series:
    rank = read_names(
        sheet,
        sheet.need("areatypecode"),
        lambda cell: str(next((i for i, name in enumerate(_AREA_TYPES) if name in cell.upper()), 9)),
    ).astype(int)
    asked = zones.isin([source.zone, *source.zones])
    if asked.any():
        return asked & (rank == rank.groupby(zones).transform("min"))
    return rank == rank.min()
