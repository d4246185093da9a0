"""Sizing from frames, for notebooks and other programs. It needs no Prefect and touches no file."""

import warnings
from collections import Counter
from collections.abc import Iterator
from datetime import date
from typing import Any

import pandas as pd

from flexreserve.errors import InputError
from flexreserve.inputs.checks import outside
from flexreserve.inputs.grid import Grid
from flexreserve.inputs.prepare import Checked, checked_zones, has_system
from flexreserve.inputs.readiness import check_days, stops, system_stops
from flexreserve.inputs.survey import Holding, day_range, epochs, survey, wanted, with_steps
from flexreserve.local_days import day_text, local_days
from flexreserve.readers.tables.long_or_wide import from_frame
from flexreserve.sizing.series import SYSTEM, ZoneSeries
from flexreserve.sizing.settings import Rule, Settings, parse
from flexreserve.sizing.walk import lead_in_days, walk_forward, with_track_days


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
    **settings: Any,
) -> pd.DataFrame:
    """Reserves for every zone and interval of a day, or of each day to `last_day` as its own run would.

    The frames have the columns of `forecasts.csv` and `actuals.csv`. `settings` are those of `study.toml`,
    with the rule's given directly: `method="knn", coverage=0.99`. A day that a check stops raises
    `InputError`, or with `skip_failed` is left out with a `DataWarning`.

    Returns `time, zone, method, up_mw, down_mw, risk_short_mw, risk_long_mw, stretch_up, stretch_down, flag`.
    """
    rows, holdings, grid, sizing = _study(forecasts, actuals, timezone, settings)
    frames = []
    for epoch in epochs(holdings, day_range(day, last_day or day)):
        failures = {} if epoch.zones else dict.fromkeys(epoch.days, "no forecast")
        needed = with_track_days(epoch.days, sizing)
        stopped: dict[str, dict[int, str]] = {}
        for zone in checked_zones(rows, epoch, epoch.days[0] - lead_in_days(sizing), grid, sizing):
            name = zone.raw.zone
            results = check_days(zone.raw, zone.clean, zone.failed, needed, grid, sizing, outside)
            inherited = system_stops(stopped) if name == SYSTEM and has_system(epoch) else {}
            stopped[name] = stops(results) | inherited
            failures = {
                day: f"{name}: {stopped[name][day]}" for day in epoch.days if day in stopped[name]
            } | failures
            _warn_of_rows(zone)
            if days := [day for day in epoch.days if day not in stopped[name]]:
                frames.append(walk_forward(zone.clean, days, set(needed) - set(stopped[name]), sizing))
        for failed_day, reason in sorted(failures.items()):
            if not skip_failed:
                raise InputError(f"{day_text(failed_day)} cannot be sized. {reason}")
            warnings.warn(f"{day_text(failed_day)} is skipped. {reason}", DataWarning, stacklevel=2)
    if not frames:
        raise InputError("no day can be sized; see the warnings for each day's cause")
    reserves = pd.concat(frames, ignore_index=True)
    reserves["time"] = reserves["time"].dt.tz_convert(timezone)
    return reserves


def prepare_zones(
    forecasts: pd.DataFrame, actuals: pd.DataFrame, *, timezone: str, **settings: Any
) -> Iterator[ZoneSeries]:
    """Each zone's and then SYSTEM's whole checked series, for the functions of `flexreserve.sizing`."""
    rows, holdings, grid, sizing = _study(forecasts, actuals, timezone, settings)
    days = local_days(rows["time"], timezone)
    first, last = int(days.min()), int(days.max())
    known_from = max(day for holding in holdings for day in (holding.first_day, *holding.revised_days))
    epoch = epochs(holdings, [max(last, known_from)])[0]
    for zone in checked_zones(rows, epoch, first, grid, sizing):
        yield zone.clean[zone.clean.clock.rows(first, last)]


def _study(
    forecasts: pd.DataFrame, actuals: pd.DataFrame, timezone: str, settings: dict[str, Any]
) -> tuple[pd.DataFrame, list[Holding], Grid, Settings]:
    of_grid, of_rule = (
        {k: v for k, v in settings.items() if k in model.model_fields} for model in (Grid, Rule)
    )
    rest = {name: value for name, value in settings.items() if name not in of_grid | of_rule}
    grid = parse(Grid, {"timezone": timezone, **of_grid}, "settings")
    sizing = parse(Settings, rest | ({"rule": of_rule} if of_rule else {}), "settings")
    rows = pd.concat(
        [from_frame(forecasts, "forecast", timezone), from_frame(actuals, "actual", timezone)],
        ignore_index=True,
    )
    holdings = wanted(survey(rows, grid, sizing.actuals_lag_days), grid)
    return rows, holdings, with_steps(grid, holdings, sizing), sizing


def _warn_of_rows(zone: Checked) -> None:
    counts = Counter(zone.failed[["resource", "check", "action"]].itertuples(index=False))
    if counts:
        listed = ", ".join(
            f"{name} {check}: {count} ({action})" for (name, check, action), count in sorted(counts.items())
        )
        warnings.warn(f"{zone.raw.zone}: rows failed checks. {listed}", DataWarning, stacklevel=3)
