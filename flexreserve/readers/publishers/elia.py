"""Elia open data: total load (ods001), wind (ods031) and solar (ods032), as CSV or JSON.

Those are histories. Tomorrow is in their near-real-time twins ods002, ods086 and ods087, which read alike.
"""

import pandas as pd

from flexreserve.readers.columns.names import read_names
from flexreserve.readers.columns.numbers import read_numbers
from flexreserve.readers.containers.sheet import Sheet, key
from flexreserve.readers.source import Source
from flexreserve.readers.tables.draft import Draft, days_before, stack
from flexreserve.readers.times.interval_lengths import resolution_minutes
from flexreserve.readers.times.parsing import required_times

TIMEZONE = "Europe/Brussels"
_ACTUAL = ("totalload", "measuredupscaled", "measured", "realtime")
# By the hour of issue on the day before: each column's CSV label and JSON key. "Most recent" is made after
# any day-ahead deadline and the week-ahead forecast has no stated issue time, so neither is read.
_ISSUES = {
    11: {
        "mw": ("dayahead11amforecast", "dayahead11hforecast"),
        "q10": ("dayahead11amp10", "dayahead11hconfidence10"),
        "q90": ("dayahead11amp90", "dayahead11hconfidence90"),
    },
    18: {
        "mw": ("dayahead6pmforecast", "dayaheadforecast"),
        "q10": ("dayahead6pmp10", "dayaheadconfidence10"),
        "q90": ("dayahead6pmp90", "dayaheadconfidence90"),
    },
}
_WIND_PARTS = ("offshoreonshore", "region", "gridconnectiontype")
_PROVINCES = {
    "flanders": ("antwerp", "eastflanders", "flemishbrabant", "limburg", "westflanders"),
    "wallonia": ("hainaut", "liège", "liege", "luxembourg", "namur", "walloonbrabant"),
}


def recognises(sheet: Sheet) -> bool:
    """Elia's time and resolution columns, with a measurement or a day-ahead forecast."""
    values = sheet.find(*_ACTUAL, *_ISSUES[18]["mw"], *_ISSUES[11]["mw"])
    return sheet.has("datetime") and bool(values) and bool(sheet.find("resolutioncode", "mostrecentforecast"))


def read(sheet: Sheet, source: Source) -> Draft:
    """Actuals and the 11:00 and 18:00 issues with P10 and P90, for zone BE. Wind is the sum of its parts."""
    timezone = source.timezone or TIMEZONE
    base = required_times(sheet, sheet.need("datetime"), source.date_order, "dmy").to_frame("time")
    if header := sheet.find("resolutioncode"):
        base["minutes"] = resolution_minutes(sheet, header)
    base = base.assign(zone="BE", resource=_resource(sheet, source))
    if sheet.find("offshoreonshore", "gridconnectiontype"):
        base["part"] = ""
        for header in filter(None, map(sheet.find, _WIND_PARTS)):
            base["part"] += read_names(sheet, header, key) + " "
    elif header := sheet.find("region"):
        base = _regions(base, read_names(sheet, header), source)
    issues = {
        hour: {name: header for name, keys in columns.items() if (header := sheet.find(*keys))}
        for hour, columns in _ISSUES.items()
    }
    actual = sheet.find(*_ACTUAL)
    headers = [*([actual] if actual else []), *(h for columns in issues.values() for h in columns.values())]
    numbers = read_numbers(sheet, headers, source.decimal, ".").loc[base.index]
    blocks = [base.assign(kind="actual", mw=numbers[actual])] if actual else []
    for hour, columns in issues.items():
        if "mw" in columns:
            values = {name: numbers[header] for name, header in columns.items()}
            issued = days_before(base["time"], TIMEZONE, 1, hour)
            blocks.append(base.assign(kind="forecast", issue_time=issued, **values))
    return Draft(stack(blocks, sheet), timezone)


def _resource(sheet: Sheet, source: Source) -> str:
    if sheet.find("offshoreonshore", "gridconnectiontype", "decrementalbidid", "decrementalbidindicator"):
        return "wind"
    if sheet.has("totalload"):
        return "load"
    shown = "solar" if sheet.has("region") else None if sheet.has("loadfactor") else "load"
    resource = source.resource or shown
    if resource is None:
        raise sheet.error("its columns do not show whether it is wind or solar; give --resource (`resource`)")
    return resource


def _regions(base: pd.DataFrame, regions: pd.Series, source: Source) -> pd.DataFrame:
    """Solar is given for the country, regions and provinces. Keep the widest, or those asked for."""
    keys = regions.map({name: key(name) for name in regions.unique()})
    asked = regions.isin([source.zone, *source.zones])
    if asked.any():
        return base.assign(zone=regions)[asked]
    if (keys == "belgium").any():
        return base[keys == "belgium"]
    inside = [name for region, provinces in _PROVINCES.items() if region in set(keys) for name in provinces]
    return base.assign(zone=regions)[~keys.isin(inside)]
