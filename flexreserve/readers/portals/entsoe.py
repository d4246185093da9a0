"""The ENTSO-E Transparency Platform's API. entsoe-py knows the areas; our own reader takes the answers."""

from datetime import date

import pandas as pd
from entsoe.mappings import Area, lookup_area

from flexreserve.errors import InputError
from flexreserve.local_days import day_start
from flexreserve.readers.containers.sheet import NoDataError
from flexreserve.readers.feeds.download import NotReadyError
from flexreserve.readers.files import read_file
from flexreserve.readers.portals import COLUMNS, Get, Portal, month_span
from flexreserve.readers.rows import empty
from flexreserve.readers.source import Source

_QUERIES = (
    "documentType=A65&processType=A01&outBiddingZone_Domain",  # load, day-ahead
    "documentType=A65&processType=A16&outBiddingZone_Domain",  # load, realised
    "documentType=A69&processType=A01&in_Domain",  # wind and solar, day-ahead
    "documentType=A75&processType=A16&in_Domain",  # generation by type, realised
)


def _area(zone: str) -> Area:
    try:
        return lookup_area(zone) if len(zone) == 16 else lookup_area(zone.replace("-", "_"))
    except ValueError:
        raise InputError(
            f"ENTSO-E has no area {zone!r}; give one such as FR, DE_LU or DK_1, or its EIC code"
        ) from None


def _rows(get: Get, zone: str, first: date, after: date) -> pd.DataFrame:
    area, blocks = _area(zone), [empty()]
    start, end = (day_start(day, area.tz).tz_convert("UTC") for day in (first, after))
    for query in _QUERIES:
        span = f"periodStart={start:%Y%m%d%H%M}&periodEnd={end:%Y%m%d%H%M}"
        path = get(f"?securityToken=${{{PORTAL.key_variable}}}&{query}={area.code}&{span}")
        try:
            blocks += [read_file(path, Source(path="answer", zone=zone), "UTC")] if path else []
        except NoDataError:
            continue
        except InputError as error:
            raise NotReadyError(str(error).removeprefix(f"{path}: ")) from None
    rows = pd.concat(blocks)
    return rows.loc[rows["time"].between(start, end, "left"), COLUMNS]  # an answer may hold whole days of UTC


PORTAL = Portal(
    "https://web-api.tp.entsoe.eu/api",
    "ENTSO-E Transparency Platform",
    300,  # over 400, it bans the token for ten minutes
    month_span,
    lambda zone: str(_area(zone).tz),
    _rows,
    key_variable="ENTSOE_API_KEY",
)
