"""NYISO: real-time load (`pal`), integrated hourly load (`palIntegrated`) and the load forecast (`isolf`)."""

import re

import numpy as np
import pandas as pd

from flexreserve.readers.columns.names import read_names
from flexreserve.readers.columns.numbers import holds_words, read_numbers
from flexreserve.readers.containers.sheet import Sheet, key
from flexreserve.readers.rows import MINUTE_US, SYSTEM, group_numbers, microseconds, utc
from flexreserve.readers.source import Source
from flexreserve.readers.tables.draft import Draft, days_before, stack, without_total
from flexreserve.readers.times.parsing import offset_minutes, required_times

TIMEZONE = "America/New_York"
ISSUE_HOUR = 8  # the archives date each forecast shortly after 07:00 on the day before
_UPSTATE = ("WEST", "GENESE", "CENTRL", "NORTH", "MHK VL", "CAPITL")
_DOWNSTATE = ("HUD VL", "MILLWD", "DUNWOD", "N.Y.C.", "LONGIL")
ZONES = {key(name): name for name in _UPSTATE + _DOWNSTATE} | {"nyiso": SYSTEM}
_STEP_US = 5 * MINUTE_US


def recognises(sheet: Sheet) -> bool:
    """A time stamp, with point identifiers or with New York's zones as columns."""
    own_zones = sheet.headers.keys() & (ZONES.keys() - {"north", "west"})
    others = (header for name, header in sheet.headers.items() if name not in ("timestamp", *ZONES))
    by_point = sheet.has("timezone", "name", "ptid") and sheet.find("load", "integratedload")
    by_zone = own_zones and all(holds_words(sheet, header) for header in others)
    return sheet.has("timestamp") and bool(by_point or by_zone)


def read(sheet: Sheet, source: Source) -> Draft:
    """Load by zone, spelled as in `pal`. The total is left out."""
    times = required_times(sheet, sheet.need("timestamp"), source.date_order, "mdy")
    rows = _actuals(sheet, source, times) if sheet.has("ptid") else _forecasts(sheet, source, times)
    return Draft(rows.assign(resource="load"), source.timezone or TIMEZONE)


def _forecasts(sheet: Sheet, source: Source, times: pd.Series) -> pd.DataFrame:
    first = times.min().tz_localize(None).normalize()
    if named := re.search(r"(\d{8})isolf", sheet.file):
        day = pd.to_datetime(named[1], format="%Y%m%d", errors="coerce")
        if first < day:
            raise sheet.error(
                f"it is named for {day:%Y-%m-%d} but begins on {first:%Y-%m-%d}, "
                "so it is an older issue; fetch it again"
            )
        first = day if day < first and day.year > 1990 else first
    issued = days_before(pd.Series([first]), TIMEZONE, 1, ISSUE_HOUR).iloc[0]
    zones = {header: ZONES[name] for name, header in sheet.headers.items() if name in ZONES}
    numbers = read_numbers(sheet, list(zones), source.decimal, ".")
    blocks = [times.to_frame("time").assign(zone=zone, mw=numbers[header]) for header, zone in zones.items()]
    rows = without_total(stack(blocks, sheet), source)
    return rows.assign(kind="forecast", issue_time=issued, minutes=60.0)


def _actuals(sheet: Sheet, source: Source, times: pd.Series) -> pd.DataFrame:
    header = sheet.need("load", "integratedload")
    if times.dt.tz is None:
        offset = pd.to_timedelta(offset_minutes(sheet, sheet.need("timezone")), unit="min")
        times = (times - offset).dt.as_unit("us").dt.tz_localize("UTC")
    zones = read_names(sheet, sheet.need("name"), lambda name: ZONES.get(key(name), name))
    mw = read_numbers(sheet, [header], source.decimal, ".")[header]
    rows = pd.DataFrame({"time": times, "zone": zones, "mw": mw})
    hourly = key(header) == "integratedload"
    rows = rows.assign(minutes=60.0) if hourly else _five_minute_means(rows, sheet, header)
    return without_total(rows, source).assign(kind="actual")


def _five_minute_means(rows: pd.DataFrame, sheet: Sheet, header: str) -> pd.DataFrame:
    """Extra dispatch runs add stamps off the grid. Each holds until the next, within its five minutes."""
    rows = rows.dropna(subset="mw").drop_duplicates().sort_values(["zone", "time"], kind="stable")
    fault = "contradicts another row for that zone and time; remove one"
    sheet.refuse(rows.duplicated(["zone", "time"]), header, fault)
    if rows.empty:
        return rows.assign(minutes=5.0)
    zone, starts = group_numbers(rows, ["zone"]), microseconds(rows["time"])
    cells = starts - starts % _STEP_US
    opens = np.append(True, (np.diff(zone) != 0) | (np.diff(cells) != 0))
    held = np.where(np.append(opens[1:], True), cells + _STEP_US, np.append(starts[1:], 0)) - starts
    firsts = np.flatnonzero(opens)
    means = np.add.reduceat(rows["mw"].to_numpy() * held, firsts) / np.add.reduceat(held, firsts)
    kept = rows.iloc[firsts]
    return kept.assign(time=utc(cells[firsts], kept.index), mw=means.round(9), minutes=5.0)
