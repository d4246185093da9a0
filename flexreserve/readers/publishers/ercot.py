"""ERCOT: actual and forecast load by zone, the hourly load archive, and the wind and solar reports."""

import re

import pandas as pd

from flexreserve.readers.columns.names import read_names
from flexreserve.readers.columns.numbers import read_numbers
from flexreserve.readers.containers.sheet import Sheet, key
from flexreserve.readers.rows import SYSTEM
from flexreserve.readers.source import Source
from flexreserve.readers.tables.draft import Draft, stack, without_total
from flexreserve.readers.times.numbered_hours import place_numbered, second_pass, split_marks
from flexreserve.readers.times.parsing import clock_minutes, parse_times, required_times

TIMEZONE = "America/Chicago"
_DAYS, _HOURS = ("operday", "operatingday", "deliverydate"), ("hourending", "hourend")
# Each report spells the zones its own way; these are the spellings of the actual load report.
ZONES = {
    **{name: name.upper() for name in ("coast", "east", "north", "south", "southern", "west", "houston")},
    **dict.fromkeys(("farwest", "fwest"), "FAR_WEST"),
    **dict.fromkeys(("northc", "northcentral", "ncent"), "NORTH_C"),
    **dict.fromkeys(("southc", "southcentral", "scent"), "SOUTH_C"),
    **dict.fromkeys(("total", "systemtotal", "systemwide", "ercot"), SYSTEM),
}
_RENEWABLE = re.compile(r"(?i)(?:(stwpf|stppf|actual|gen)_?(.+)|system_?wide(?:_?gen)?)")
_FORECASTS = {"stwpf": "wind", "stppf": "solar"}
_UNDATED = (
    "An ERCOT forecast has lost the time of issue in its file's name, so no deadline can hold it back; "
    "restore the download's name"
)
_CURTAILED = (
    "ERCOT forecasts the limit of wind and solar (HSL), but here the actuals are generation, so curtailment "
    'counts as error; reports that have the limit give it for `zone = "SYSTEM"` only'
)


def recognises(sheet: Sheet) -> bool:
    """An hour-ending column, with ERCOT's zones or its forecast names. Any grid has a North and a total."""
    zones = {ZONES[name] for name in sheet.headers if name in ZONES}
    ercot_names = zones >= {"COAST", "FAR_WEST"} or zones >= {"HOUSTON", SYSTEM} or _renewable(sheet)
    only_ours = sheet.headers.keys() <= {*ZONES, *_DAYS, *_HOURS, "dstflag", "model", "inuseflag"}
    flagged = sheet.has("dstflag") and only_ours and SYSTEM in zones and (len(zones) == 1 or "COAST" in zones)
    timed = sheet.find(*_DAYS) or "COAST" in zones or _renewable(sheet)
    return bool(sheet.find(*_HOURS) and (ercot_names or flagged) and timed)


def read(sheet: Sheet, source: Source) -> Draft:
    """Hourly rows by zone; the total only where there is no zone. The issue time is in the file's name."""
    timezone = source.timezone or TIMEZONE
    resource = _renewable(sheet)
    columns = _renewable_columns(sheet) if resource else _load_columns(sheet)
    numbers = read_numbers(sheet, list(columns), source.decimal, ".")
    base = _times(sheet, source).assign(resource=resource or "load", minutes=60.0)
    if resource or sheet.has("deliverydate"):
        base["issue_time"] = _published(sheet, source)
        if base["issue_time"].isna().all():
            sheet.caveats.append(_UNDATED)
    if header := sheet.find("inuseflag"):  # one row per model, of which one is in use
        base = base[read_names(sheet, header, str.upper).isin(["Y", "TRUE"])]
    numbers = numbers.loc[base.index]
    blocks = [base.assign(zone=zone, kind=kind, mw=numbers[h]) for h, (zone, kind) in columns.items()]
    rows = without_total(stack(blocks, sheet), source)
    uncurtailed = {zone for header, (zone, _) in columns.items() if _is_limit(header)}
    if resource and source.zone not in uncurtailed and set(rows["zone"]) - uncurtailed:
        sheet.caveats.append(_CURTAILED)
    if "label" in rows:
        rows = place_numbered(rows, sheet, timezone)
    return Draft(rows, timezone, by_end=True)


def _renewable(sheet: Sheet) -> str | None:
    return next((_FORECASTS[name[:5]] for name in sheet.headers if name[:5] in _FORECASTS), None)


def _load_columns(sheet: Sheet) -> dict[str, tuple[str, str]]:
    kind = "forecast" if sheet.has("deliverydate") else "actual"
    zones = ZONES | ({"south": "SOUTHERN"} if sheet.has("coast") else {})
    return {header: (zones[name], kind) for name, header in sheet.headers.items() if name in zones}


def _renewable_columns(sheet: Sheet) -> dict[str, tuple[str, str]]:
    columns = {}
    for header in sheet.cells.columns:
        if not _is_limit(header) and (found := _RENEWABLE.fullmatch(header)):
            region = found[2] or "systemwide"
            zone = SYSTEM if key(region) == "systemwide" else region.upper()
            columns[header] = zone, "forecast" if (found[1] or "").lower() in _FORECASTS else "actual"
    # The forecast is of the limit (HSL), so that is its actual. COP_HSL is only the operators' plan.
    for header in (
        name for name in sheet.cells.columns if _is_limit(name) and sheet.cells[name].notna().any()
    ):
        region = re.sub(r"(?i)^(actual_?)?(hsl_?)?|_?hsl$", "", header)
        series = SYSTEM if key(region) == "systemwide" else region.upper(), "actual"
        columns = {other: its for other, its in columns.items() if its != series} | {header: series}
    return columns


def _is_limit(header: str) -> bool:
    return "hsl" in key(header) and not key(header).startswith("cop")


def _times(sheet: Sheet, source: Source) -> pd.DataFrame:
    header = sheet.need(*_HOURS)
    text, second = split_marks(sheet.cells[header].astype("str"))
    if day := sheet.find(*_DAYS):
        days = required_times(sheet, day, source.date_order, "mdy")
        times = pd.DataFrame({"time": days.dt.tz_localize(None)})
        minutes = clock_minutes(sheet, header, text)
        times["label"] = minutes.mask(minutes == 0, 1440)  # a spreadsheet shows 24:00 as 0:00
    else:
        ends = parse_times(sheet, header, text, source.date_order, "mdy")
        sheet.refuse(ends.isna(), header, "is not a time; fill it in or delete the row")
        times = pd.DataFrame({"time": ends.dt.round("min")})
    if flag := sheet.find("dstflag", "repeatedhourflag"):
        second = second_pass(sheet, flag, times["time"])
    return times if second is None else times.assign(second=second)


def _published(sheet: Sheet, source: Source) -> pd.Series:
    if header := sheet.find("posteddatetime"):
        return required_times(sheet, header, source.date_order, "mdy")
    stamp = re.findall(r"(?<!\d)(\d{8})[._](\d{6})", sheet.file)
    text = pd.Series("".join(stamp[-1]) if stamp else "", index=sheet.cells.index)
    return pd.to_datetime(text, format="%Y%m%d%H%M%S", errors="coerce")
