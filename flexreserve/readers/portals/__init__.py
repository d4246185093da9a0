"""The portals to fetch from. Each is one module with a `PORTAL`, and a name in `Source.portal`."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from importlib import import_module
from pathlib import Path

import pandas as pd

# Fetches an address under the portal's. The file lasts until the next call; None is no data.
Get = Callable[[str], Path | None]
COLUMNS = ["time", "minutes", "resource", "kind", "mw"]


@dataclass(frozen=True)
class Portal:
    address: str
    credit: str
    requests_per_minute: int
    # The first day of the span that holds a day, and that of the next. A span is fetched and kept whole.
    span: Callable[[date], tuple[date, date]]
    # A zone's time zone, or None if it is not known. A zone that the portal lacks is an `InputError`.
    timezone_of: Callable[[str], str | None]
    # A zone's `COLUMNS` from the first day of a span up to that of the next.
    rows: Callable[[Get, str, date, date], pd.DataFrame]
    key_variable: str | None = None
    default_zone: str | None = None


def portal_named(name: str) -> Portal:
    portal: Portal = import_module(f".{name}", __name__).PORTAL
    return portal


def month_span(day: date) -> tuple[date, date]:
    return day.replace(day=1), (day.replace(day=1) + timedelta(31)).replace(day=1)
