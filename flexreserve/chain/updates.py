"""Which update a time asks for, and what a run knows, in words."""

from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from flexreserve.errors import InputError
from flexreserve.figure.run import run_of
from flexreserve.local_days import day_text, moment
from flexreserve.study import Study


def update_of(study: Study, at: str | None, day: date | None, now: datetime) -> tuple[Study, date]:
    """The settings and the day of the update at a time: whole, of the `day`, or else `now`."""
    timezone = ZoneInfo(study.timezone)
    when = datetime.fromtimestamp(now.timestamp() // 60 * 60, timezone)
    if at is not None:
        when = moment(at if "-" in at[:5] else f"{day or when.date()}T{at.zfill(5)}", timezone)
    if day not in (None, when.date()):
        raise InputError(
            f"an update at {when:%Y-%m-%d %H:%M} sizes the rest of that day, not {day}; leave out --day"
        )
    if when.fold or when.second or when.microsecond:
        raise InputError(
            f"no update runs at {when.isoformat()}; give whole minutes, outside the hour that repeats"
        )
    return study.updating(time(when.hour, when.minute)), when.date()


def cut_off_text(day: int, study: Study) -> str:
    """The last day, or the local time, up to which a day's run knows the actuals."""
    if study.actuals_delay_hours is None:
        return day_text(day - study.actuals_lag_days)
    return f"{run_of(day, study).actuals_until.astimezone(ZoneInfo(study.timezone)):%Y-%m-%d %H:%M}"
