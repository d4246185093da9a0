"""The delivery days whose scheduled run has passed and that nothing has published."""

from datetime import date, datetime, timedelta
from itertools import groupby, takewhile
from pathlib import Path
from zoneinfo import ZoneInfo

from cronsim import CronSim

from flexreserve.flows.day_ahead import delivery_day
from flexreserve.store.published import zone_folders
from flexreserve.study import Study

LOOK_BACK_DAYS = 92


def missed_days(root: Path, study: Study, now: datetime) -> list[tuple[date, date]]:
    """Spans of first and last day, the latest first. The last day due is a span of its own, to get its page.

    A study with nothing published in the last `LOOK_BACK_DAYS` was not in operation, and has missed none.
    """
    folders = zone_folders(root, study.name).values()
    held = {
        date.fromisoformat(day.name)
        for folder in folders
        for day in folder.glob("[0-9]*-*-*")
        if any(day.iterdir())
    }
    firings = CronSim(study.cron, now.astimezone(ZoneInfo(study.timezone)), reverse=True)
    recent = takewhile(lambda fired: (now - fired).days < LOOK_BACK_DAYS, firings)
    due = list(dict.fromkeys(delivery_day(fired, study.timezone) for fired in recent))
    start = min((day for day in held if day > now.date() - timedelta(LOOK_BACK_DAYS)), default=date.max)
    missed = sorted({day for day in due if day > start} - held, reverse=True)
    runs = groupby(enumerate(missed), lambda own: (own[1] + timedelta(own[0]), own[1] == due[0]))
    return [(days[-1], days[0]) for days in ([day for _, day in run] for _, run in runs)]
