"""RTS-GMLC: day-ahead and real-time wind, PV, rooftop PV, concentrating solar and regional load."""

import re

import pandas as pd

from flexreserve.readers.columns.numbers import holds_words, read_numbers
from flexreserve.readers.columns.vocabulary import kind_in
from flexreserve.readers.containers.sheet import Sheet, key
from flexreserve.readers.source import Source
from flexreserve.readers.tables.draft import Draft, kind_of, stack
from flexreserve.readers.tables.finish import zone_of
from flexreserve.readers.times.from_columns import numbered_periods, read_days
from flexreserve.readers.times.numbered_hours import place_numbered

TIMEZONE = "UTC"  # the test system has no clock changes
_TIME = ("year", "month", "day", "period")
_PLANT = re.compile(r"(\d)\d\d[_ ]([A-Z]+)[_ ]\d+", re.IGNORECASE)
_RESOURCES = {"wind": "wind", "pv": "solar", "rtpv": "solar", "csp": "solar"}
_MINUTES = {"forecast": 60.0, "actual": 5.0}


def recognises(sheet: Sheet) -> bool:
    """Year, month, day and period, and then only plants or numbered regions."""
    return sheet.has(*_TIME) and all(_PLANT.fullmatch(h) or re.fullmatch(r"\d", h) for h in _series(sheet))


def read(sheet: Sheet, source: Source) -> Draft:
    """Plants summed into the zone that is their first digit, unless `zones` places them."""
    days = read_days(sheet, {name: sheet.need(name) for name in _TIME[:3]}, source)
    period, named = sheet.need("period"), kind_in(sheet.file)
    last = read_numbers(sheet, [period], ".")[period].max()
    usual = None if last in (24, 48, 96, 288) else _MINUTES.get(named or source.kind or "")
    times = numbered_periods(sheet, days, period, source.step_minutes or usual)
    times["kind"] = kind_of(
        sheet, source, named or ("forecast" if times["minutes"].iloc[0] == 60 else "actual")
    )
    numbers = read_numbers(sheet, _series(sheet), source.decimal, ".")
    blocks: list[pd.DataFrame] = []
    for header in numbers.columns:
        plant = _PLANT.fullmatch(header)
        if plant is None:
            blocks.append(times.assign(zone=header, resource=source.resource or "load", mw=numbers[header]))
        elif resource := _RESOURCES.get(plant[2].lower()):
            zone = plant[0] if zone_of(plant[0], source) != plant[0] else plant[1]
            blocks.append(times.assign(zone=zone, resource=resource, part=header, mw=numbers[header]))
    timezone = source.timezone or TIMEZONE
    return Draft(place_numbered(stack(blocks, sheet), sheet, timezone), timezone, by_end=True)


def _series(sheet: Sheet) -> list[str]:
    return [name for name in sheet.cells.columns if key(name) not in _TIME and not holds_words(sheet, name)]
