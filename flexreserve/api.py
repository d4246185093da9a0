"""Sizing from frames, for notebooks and other programs. It needs no Prefect and touches no file."""

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple, Unpack

import pandas as pd

from flexreserve.arrays import records
from flexreserve.chain.in_memory import checked, checked_zones, sized
from flexreserve.chain.plan import ALL_ZONES, failures
from flexreserve.chain.updates import UPDATED_AT, in_force
from flexreserve.chain.zone import Zone
from flexreserve.errors import FALLBACK_HINT, InputError
from flexreserve.inputs.fleet import placed
from flexreserve.inputs.survey import (
    Holding,
    Unused,
    day_range,
    epochs,
    idle_settings,
    late_issues,
    survey,
    unused,
    wanted,
    with_steps,
)
from flexreserve.keywords import SeriesSettings, SizingSettings, lists_settings
from flexreserve.local_days import day_text, local_days
from flexreserve.readers.rows import empty
from flexreserve.readers.tables.long_or_wide import from_frame
from flexreserve.readers.units import read_units
from flexreserve.sizing.outages import Units
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import Rule, parse
from flexreserve.study import Study


class DataWarning(UserWarning):
    """The result stands, but something needs a look: readings set aside, a skipped day or a flag."""


@lists_settings
def size_reserves(
    forecasts: pd.DataFrame | None,
    actuals: pd.DataFrame,
    *,
    timezone: str,
    day: date | str,
    last_day: date | str | None = None,
    skip_failed: bool = False,
    fallback: bool = False,
    outages: pd.DataFrame | None = None,
    **settings: Unpack[SizingSettings],
) -> pd.DataFrame:
    """Size the upward and downward reserve of every zone and interval.

    Each day is sized from what was known at its deadline, as its daily run would size it.

    Args:
        forecasts: Past forecasts and those of the days to size: `time, zone, resource, mw`, and optionally
            `issue_time` and quantiles such as `q10`. None if no resource has a forecast.
        actuals: What was measured: `time, zone, resource, mw`, at the forecasts' step or finer.
        timezone: The time zone of a delivery day, such as "Europe/Berlin".
        day: The delivery day, such as "2024-10-27".
        last_day: The last of several delivery days. Default: `day`.
        skip_failed: Leave out a day that a check stops, with a `DataWarning`, in place of raising.
        fallback: Give a flagged figure where a check would stop a day.
        outages: The units that may trip, with the columns of `units.csv`.
        **settings: The settings of a study, such as `method="knn", coverage=0.99`. See `SizingSettings`.

    Returns:
        One row for each zone and interval, with `SYSTEM` if there are several zones: `time, zone, method,
        up_mw, down_mw, risk_short_mw, risk_long_mw, stretch_up, stretch_down, flag`. Outages, floors and
        blocks add the terms of each figure, and which of them binds. With `update_hours`, each interval has
        the figure last in force, and `updated_at`.

    Raises:
        InputError: A table or a setting is wrong, or a check stops a day.

    Example:
        >>> from flexreserve.synthetic import generate
        >>> system = generate(days=40, zones=["A"])
        >>> tables = system.forecasts, system.actuals
        >>> len(size_reserves(*tables, timezone=system.timezone, day="2019-02-09", coverage=0.95))
        24
    """
    given = ingest_frames(forecasts, actuals, timezone, settings | {"fallback": fallback}, outages)
    days = day_range(day, last_day or day)
    study, frames = given.study, _sized(given, days, skip_failed)
    if not frames:
        raise InputError("no day can be sized; see the warnings for each day's cause")
    runs = [pd.concat(frames, ignore_index=True)]
    for update in study.updates if study.update_at is None else ():
        # An update that cannot be sized leaves the figures before it in force.
        runs += _sized(
            _surveyed(given.rows, update)._replace(units=given.units), days, True, warn_of_rows=False
        )
    reserves = in_force(runs)
    for name in reserves.columns.intersection(["time", UPDATED_AT]):
        reserves[name] = reserves[name].dt.tz_convert(timezone)
    return reserves


def _sized(
    given: "Ingested", days: list[int], skip_failed: bool, *, warn_of_rows: bool = True
) -> list[pd.DataFrame]:
    study = given.study
    zones = checked(given.rows, given.holdings, study, days, given.unused, given.units)
    for zone in zones if warn_of_rows else ():
        _warn_of_rows(zone)
    # Of the zones that stop on a day, the first names the cause.
    causes = {own.day: own for own in reversed(list(failures(zones, days)))}
    for _, (name, _, stopped, reason) in sorted(causes.items()):
        cause = reason if name == ALL_ZONES else f"{name}: {reason}"
        run = day_text(stopped) + ("" if study.update_at is None else f" at {study.update_at:%H:%M}")
        if not skip_failed:
            hint = "" if study.fallback or name == ALL_ZONES else f". {FALLBACK_HINT}"
            raise InputError(f"{run} cannot be sized. {cause}{hint}")
        warnings.warn(f"{run} is skipped. {cause}", DataWarning, stacklevel=3)
    frames = []
    while zones:  # each is let go once it is sized
        if (zone := zones.pop(0)).sizings[0].days_to_size:
            frames.append(sized(zone))
    return frames


@lists_settings
def prepare_zones(
    forecasts: pd.DataFrame, actuals: pd.DataFrame, *, timezone: str, **settings: Unpack[SeriesSettings]
) -> Iterator[ZoneSeries]:
    """Put the forecasts and actuals on one clock and check them, without sizing anything.

    Args:
        forecasts: `time, zone, resource, mw`, as for `size_reserves`.
        actuals: `time, zone, resource, mw`, at the forecasts' step or finer.
        timezone: The time zone of a delivery day, such as "Europe/Berlin".
        fallback: Check the readings as a run with fallbacks would.
        **settings: The settings of a study, such as `step_minutes=60`. See `SizingSettings`.

    Yields:
        A `ZoneSeries` for each zone, and then for `SYSTEM` if there are several. Its `net_errors_mw()` are
        the net-load errors, with a row for each interval. A reading that is missing or set aside is NaN.
    """
    rows, holdings, study, *_ = ingest_frames(forecasts, actuals, timezone, settings)
    days = local_days(rows["time"], timezone)
    first, last = int(days.min()), int(days.max())
    known_from = max(day for holding in holdings for day in (holding.first_day, *holding.revised_days))
    epoch = epochs(holdings, [max(last, known_from)])[0]
    for zone in checked_zones(rows, epoch, first, study, study):
        yield zone.clean[zone.clean.clock.rows(first, last)]


class Ingested(NamedTuple):
    rows: pd.DataFrame
    holdings: list[Holding]
    study: Study
    unused: Unused
    units: Units | None


def ingest_frames(
    forecasts: pd.DataFrame | None,
    actuals: pd.DataFrame,
    timezone: str,
    settings: Mapping[str, Any],
    outages: pd.DataFrame | None = None,
) -> Ingested:
    rule = {name: value for name, value in settings.items() if name in Rule.model_fields}
    values = {name: value for name, value in settings.items() if name not in rule}
    if unfit := sorted(values.keys() & {"name", "synthetic", "input", "dask", "schedule"}):
        raise InputError(f"settings: unknown setting '{unfit[0]}'; remove it")
    values |= {"name": "frames", "timezone": timezone, "outages": None if outages is None else "a frame"}
    study = parse(Study, values | ({"rule": rule} if rule else {}), "settings")
    frames = {"forecast": forecasts, "actual": actuals}
    given = {kind: own for kind, own in frames.items() if own is not None and len(own.columns)}
    tables = (from_frame(own, kind, timezone, study.declared) for kind, own in given.items())
    rows = pd.concat([empty(), *tables], ignore_index=True)
    ingested = _surveyed(rows, study, outages)
    for doubt in idle_settings(study, ingested.holdings):
        warnings.warn(doubt, DataWarning, stacklevel=3)
    return ingested


def _surveyed(rows: pd.DataFrame, study: Study, outages: pd.DataFrame | None = None) -> Ingested:
    holdings = wanted(held := survey(rows, study, study.actuals_lag_days), study, study.rule)
    study, units = with_steps(study, holdings, study), None
    if outages is not None:
        table = read_units(outages, study.timezone, study.outage_hours)
        units, doubts = placed(table, held, holdings, study)
        for doubt in doubts:
            warnings.warn(doubt, DataWarning, stacklevel=4)
    return Ingested(rows, holdings, study, unused(held, holdings, late_issues(rows, study)), units)


def _warn_of_rows(zone: Zone) -> None:
    rows = (row for own in zone.set_aside.read(zone.months_to_validate) for row in records(own))
    last = zone.epoch.days[-1]
    kept = (row for row in rows if row["day"] <= last and row["action"] != "skipped")
    counts = Counter((row["resource"], row["check"], row["action"]) for row in kept)
    if counts:
        listed = ", ".join(
            f"{name} {check}: {count} ({action})" for (name, check, action), count in sorted(counts.items())
        )
        warnings.warn(f"{zone.name}: rows failed checks. {listed}", DataWarning, stacklevel=4)
