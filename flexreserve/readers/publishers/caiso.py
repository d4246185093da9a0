"""CAISO OASIS: forecasts and actuals of demand (SLD_FCST) and of wind and solar (SLD_REN_FCST)."""

import pandas as pd

from flexreserve.readers.columns.names import read_names
from flexreserve.readers.columns.numbers import read_numbers
from flexreserve.readers.columns.vocabulary import RESOURCES
from flexreserve.readers.containers.sheet import Sheet, key
from flexreserve.readers.rows import SYSTEM
from flexreserve.readers.source import Source
from flexreserve.readers.tables.draft import Draft, days_before, without_total
from flexreserve.readers.times.parsing import required_times

TIMEZONE = "America/Los_Angeles"
ISSUE_HOUR = 10  # the day-ahead market closes then
_DAYS_AHEAD = {"DAM": 1, "2DA": 2, "7DA": 7}
_OWN_HUBS = ("NP15", "SP15", "ZP26")
ZONES = {"caisotac": SYSTEM}


def recognises(sheet: Sheet) -> bool:
    """OASIS's interval and market columns."""
    return sheet.has("intervalstarttimegmt", "marketrunid")


def read(sheet: Sheet, source: Source) -> Draft:
    """CAISO's own areas and hubs. The total and other utilities only where `zone` or `zones` names them."""
    area, value = sheet.need("tacareaname", "tradinghub"), sheet.need("mw", "value")
    rows = pd.DataFrame({"time": _gmt(sheet, "intervalstarttimegmt", source)})
    if sheet.has("intervalendtimegmt"):
        rows["end"] = _gmt(sheet, "intervalendtimegmt", source)
    rows["zone"] = read_names(sheet, area, lambda name: ZONES.get(key(name), name))
    rows["resource"] = "load"
    if key(area) == "tradinghub":
        fault = "is not Wind or Solar; correct it"
        rows["resource"] = read_names(
            sheet, sheet.need("renewabletype"), lambda c: RESOURCES.get(key(c)), fault
        )
    rows["mw"] = read_numbers(sheet, [value], source.decimal, ".")[value]
    market = read_names(sheet, sheet.need("marketrunid"), str.upper)
    rows["kind"] = market.where(market == "ACTUAL", "forecast").str.lower()
    # Real-time forecasts are dated at their own interval, so no day-ahead deadline admits them.
    rows["issue_time"] = rows["time"].where(market != "ACTUAL")
    for name, days in _DAYS_AHEAD.items():
        if (market == name).any():
            issued = days_before(rows["time"], TIMEZONE, days, ISSUE_HOUR)
            rows["issue_time"] = rows["issue_time"].mask(market == name, issued)
    zones = rows["zone"].str.upper()
    asked = rows["zone"].isin([source.zone, *source.zones])
    in_caiso = zones.str.endswith("-TAC") | zones.isin([*_OWN_HUBS, SYSTEM]) | asked
    return Draft(without_total(rows[in_caiso] if in_caiso.any() else rows, source), TIMEZONE)


def _gmt(sheet: Sheet, name: str, source: Source) -> pd.Series:
    times = required_times(sheet, sheet.need(name), source.date_order, "mdy")
    return times.dt.tz_localize("UTC") if times.dt.tz is None else times
