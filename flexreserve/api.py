"""Sizing from frames, for notebooks and other programs. It needs no Prefect and touches no file."""

import warnings
from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import Any

import pandas as pd

from flexreserve.arrays import records
from flexreserve.chain.in_memory import as_study, checked, checked_zones, sized
from flexreserve.chain.plan import ALL_ZONES, failures
from flexreserve.chain.zone import Zone
from flexreserve.errors import FALLBACK_HINT, InputError
from flexreserve.inputs.grid import Grid
from flexreserve.inputs.survey import (
    Holding,
    Unused,
    day_range,
    epochs,
    late_issues,
    survey,
    unused,
    wanted,
    with_steps,
)
from flexreserve.local_days import day_text, local_days
from flexreserve.readers.tables.long_or_wide import from_frame
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import Rule, Settings, parse
from flexreserve.study import Study


class DataWarning(UserWarning):
    """Rows were set aside or repaired, or a day was skipped."""


def size_reserves(
    forecasts: pd.DataFrame,
    actuals: pd.DataFrame,
    *,
    timezone: str,
    day: date | str,
    last_day: date | str | None = None,
    skip_failed: bool = False,
    fallback: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """Reserves for every zone and interval of a day, or of each day to `last_day` as its own run would.

    The frames have the columns of `forecasts.csv` and `actuals.csv`. `settings` are those of `study.toml`,
    with the rule's given directly: `method="knn", coverage=0.99`. A day that a check stops raises
    `InputError`, or with `skip_failed` is left out with a `DataWarning`. With `fallback` it gets a
    figure, whose `flag` says what it fell back on and why.

    Returns `time, zone, method, up_mw, down_mw, risk_short_mw, risk_long_mw, stretch_up, stretch_down, flag`.
    """
    rows, holdings, study, not_used = _ingest(forecasts, actuals, timezone, settings | {"fallback": fallback})
    days = day_range(day, last_day or day)
    zones = checked(rows, holdings, study, days, not_used)
    for zone in zones:
        _warn_of_rows(zone)
    # Of the zones that stop on a day, the first names the cause.
    causes = {own.day: own for own in reversed(list(failures(zones, days)))}
    for _, (name, _, stopped, reason) in sorted(causes.items()):
        cause = reason if name == ALL_ZONES else f"{name}: {reason}"
        if not skip_failed:
            hint = "" if fallback or name == ALL_ZONES else f". {FALLBACK_HINT}"
            raise InputError(f"{day_text(stopped)} cannot be sized. {cause}{hint}")
        warnings.warn(f"{day_text(stopped)} is skipped. {cause}", DataWarning, stacklevel=2)
    frames = []
    while zones:  # each is let go once it is sized
        if (zone := zones.pop(0)).sizings[0].days_to_size:
            frames.append(sized(zone))
    if not frames:
        raise InputError("no day can be sized; see the warnings for each day's cause")
    reserves = pd.concat(frames, ignore_index=True)
    reserves["time"] = reserves["time"].dt.tz_convert(timezone)
    return reserves


def prepare_zones(
    forecasts: pd.DataFrame, actuals: pd.DataFrame, *, timezone: str, **settings: Any
) -> Iterator[ZoneSeries]:
    """Each zone's and then SYSTEM's whole checked series, for the functions of `flexreserve.sizing`."""
    rows, holdings, study, _ = _ingest(forecasts, actuals, timezone, settings)
    days = local_days(rows["time"], timezone)
    first, last = int(days.min()), int(days.max())
    known_from = max(day for holding in holdings for day in (holding.first_day, *holding.revised_days))
    epoch = epochs(holdings, [max(last, known_from)])[0]
    for zone in checked_zones(rows, epoch, first, study, study):
        yield zone.clean[zone.clean.clock.rows(first, last)]


def _ingest(
    forecasts: pd.DataFrame, actuals: pd.DataFrame, timezone: str, settings: dict[str, Any]
) -> tuple[pd.DataFrame, list[Holding], Study, Unused]:
    of_grid, of_rule = (
        {k: v for k, v in settings.items() if k in model.model_fields} for model in (Grid, Rule)
    )
    rest = {name: value for name, value in settings.items() if name not in of_grid | of_rule}
    grid = parse(Grid, {"timezone": timezone, **of_grid}, "settings")
    sizing = parse(Settings, rest | ({"rule": of_rule} if of_rule else {}), "settings")
    frames = {"forecast": forecasts, "actual": actuals}
    rows = pd.concat([from_frame(frame, kind, timezone) for kind, frame in frames.items()], ignore_index=True)
    holdings = wanted(held := survey(rows, grid, sizing.actuals_lag_days), grid)
    study = as_study(with_steps(grid, holdings, sizing), sizing)
    return rows, holdings, study, unused(held, holdings, late_issues(rows, grid))


def _warn_of_rows(zone: Zone) -> None:
    rows = (row for own in zone.set_aside.read(zone.months_to_validate) for row in records(own))
    last = zone.epoch.days[-1]
    kept = (row for row in rows if row["day"] <= last and row["action"] != "skipped")
    counts = Counter((row["resource"], row["check"], row["action"]) for row in kept)
    if counts:
        listed = ", ".join(
            f"{name} {check}: {count} ({action})" for (name, check, action), count in sorted(counts.items())
        )
        warnings.warn(f"{zone.name}: rows failed checks. {listed}", DataWarning, stacklevel=3)
