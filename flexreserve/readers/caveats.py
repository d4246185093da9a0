"""What a publisher's figures cannot be trusted for, though they are read rightly."""

from collections.abc import Iterable
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import pandas as pd

_DUE = time(18), ZoneInfo("Europe/Brussels")
_RENEWABLES = (
    "Look-ahead: the wind and solar forecasts have no time of issue, and are due only by 18:00 Brussels time "
    "(Regulation 543/2013, Article 14). An earlier deadline may learn from what it could not have known"
)
_LOAD = (
    "The load forecasts have no time of issue, and may have been updated after the deadline "
    "(Regulation 543/2013, Article 6). Past errors may then look smaller than they were"
)


def of_european_forecasts(rows: pd.DataFrame) -> list[str]:
    resources = set(rows["resource"][rows["kind"] == "forecast"].unique())
    return [
        text for text, names in ((_RENEWABLES, {"wind", "solar"}), (_LOAD, {"load"})) if names & resources
    ]


def that_apply(caveats: Iterable[str], deadline: time, timezone: str, day: date) -> list[str]:
    """The distinct ones, without that which a late enough deadline settles."""
    early = datetime.combine(day, deadline, ZoneInfo(timezone)) < datetime.combine(day, *_DUE)
    return [text for text in dict.fromkeys(caveats) if early or text != _RENEWABLES]
