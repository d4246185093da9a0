"""The placeholders in a source's path: `{date:%Y%m%d}`, `{date-1}` and `${VARIABLE}`."""

import os
import re
from datetime import date, timedelta

from flexreserve.errors import InputError

_DATE = re.compile(r"(?<!\$)\{(?:date|day)([+-]\d{1,3})?(?::([^{}]+))?\}")
VARIABLE = re.compile(r"\$\{(\w+)\}")


def is_url(path: str) -> bool:
    """Whether a path is fetched over HTTP."""
    return path.lower().startswith(("http://", "https://"))


def is_dated(path: str) -> bool:
    """Whether a path has the date in it."""
    return _DATE.search(path) is not None


def on_day(path: str, day: date) -> str:
    """The path of the file that holds the data of `day`."""
    return _DATE.sub(lambda found: f"{day + timedelta(int(found[1] or 0)):{found[2] or '%Y-%m-%d'}}", path)


def variable(name: str, used_by: str) -> str:
    """An environment variable that must be set."""
    value = os.environ.get(name, "").strip()
    if not value:
        raise InputError(f"{used_by}: the environment variable {name} is not set; set it and run again")
    return value
