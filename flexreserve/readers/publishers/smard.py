"""SMARD.de: consumption and generation, forecast and actual, in German and English, as MWh per interval."""

import re

import pandas as pd

from flexreserve.readers.columns.numbers import read_numbers
from flexreserve.readers.columns.vocabulary import kind_in
from flexreserve.readers.containers.sheet import Sheet, key
from flexreserve.readers.source import Source
from flexreserve.readers.tables.draft import Draft, kind_of, nothing_wanted, stack
from flexreserve.readers.times.from_columns import end_of_day_clock
from flexreserve.readers.times.parsing import clock_minutes, read_times, required_times

TIMEZONE = "Europe/Berlin"
_STARTS, _DAYS = ("datumvon", "startdate"), ("datum", "date")
_CLOCKS = ("anfang", "start", "uhrzeit", "timeofday")
_SERIES = {
    **dict.fromkeys(("netzlast", "gesamtnetzlast", "gridload", "totalgridload"), ("load", "")),
    **dict.fromkeys(("photovoltaik", "photovoltaics"), ("solar", "")),
    "windoffshore": ("wind", "offshore"),
    "windonshore": ("wind", "onshore"),
}
_TOTALS = ("gesamt", "total")
_ONLY_ACTUAL = re.compile("pumpspeicher|pumpedstorage|inclhydro|biomass|kernenergie|nuclear|erdgas|fossilgas")
_ONLY_FORECAST = re.compile("^(photovoltaikundwind|photovoltaicsandwind|sonstige|other)$")


def recognises(sheet: Sheet) -> bool:
    """A start time as SMARD heads it, one of its series in MWh, and no column of zones."""
    timed = sheet.find(*_STARTS) or (sheet.find(*_DAYS) and sheet.find(*_CLOCKS))
    return bool(timed and _series(sheet) and not sheet.find("zone", "region", "area"))


def read(sheet: Sheet, source: Source) -> Draft:
    """Load, solar, and wind as onshore plus offshore. No file names its region: it is DE unless set."""
    if "intraday" in (sheet.file + sheet.title).lower():
        raise sheet.error("these are intraday forecasts; download the day-ahead ones")
    names = _names(sheet)
    series = _series(sheet)
    german = sheet.find("datumvon", "datum") is not None
    numbers = read_numbers(sheet, list(series), source.decimal, "," if german else ".")
    times = _times(sheet, source, german).assign(zone="DE", kind=_kind(sheet, source, names), energy=True)
    blocks = []
    for header, (resource, part) in series.items():
        filled = numbers[header].notna()
        if part == "offshore" and not filled.any():  # a region with no coast
            continue
        on_the_hour = times["time"].dt.minute == 0
        if filled.sum() > 2 and on_the_hour[filled].all() and not on_the_hour.all():
            raise sheet.error(
                "it has hourly values among quarter-hour rows; export it by the hour", header=header
            )
        blocks.append(times.assign(resource=resource, part=part, mw=numbers[header]))
    return Draft(stack(blocks, sheet), source.timezone or TIMEZONE)


def _names(sheet: Sheet) -> dict[str, str]:
    found = {header: re.match(r"(?i)(.+?)\s*\[MWh\]", header) for header in sheet.cells.columns}
    return {header: key(match[1]) for header, match in found.items() if match}


def _series(sheet: Sheet) -> dict[str, tuple[str, str]]:
    names = _names(sheet)
    series = {header: _SERIES[name] for header, name in names.items() if name in _SERIES}
    if not series and re.search("verbrauch|consumption", sheet.file + sheet.title, re.IGNORECASE):
        return {header: ("load", "") for header, name in names.items() if name in _TOTALS}
    return series


def _kind(sheet: Sheet, source: Source, names: dict[str, str]) -> str:
    for kind, pattern in (("actual", _ONLY_ACTUAL), ("forecast", _ONLY_FORECAST)):
        if any(pattern.search(name) for name in names.values()):
            if source.kind not in (None, kind):
                raise nothing_wanted(sheet, "kind", str(source.kind), [kind])
            return kind
    # Actual consumption comes with pumped storage; residual load without it is the forecast's layout.
    residual = any(name.startswith("residual") for name in names.values())
    named = kind_in(sheet.file) or kind_in(sheet.title)
    return kind_of(sheet, source, named or ("forecast" if residual else None))


def _times(sheet: Sheet, source: Source, german: bool) -> pd.DataFrame:
    usual = "dmy" if german else None
    if start := sheet.find(*_STARTS):
        times = required_times(sheet, start, source.date_order, usual).to_frame("time")
        end = sheet.find("datumbis", "enddate")
        return times.assign(end=read_times(sheet, end, source.date_order, usual)) if end else times
    clock = pd.to_timedelta(clock_minutes(sheet, sheet.need(*_CLOCKS)).round(), unit="min")
    times = (required_times(sheet, sheet.need(*_DAYS), source.date_order, usual) + clock).to_frame("time")
    end = sheet.find("ende", "end")
    return times.assign(end=end_of_day_clock(times["time"], clock_minutes(sheet, end))) if end else times
