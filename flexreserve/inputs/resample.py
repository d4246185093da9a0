"""Rows at any step and of any issue, onto the study's clock."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from flexreserve.arrays import Floats, Ints, ratio
from flexreserve.errors import InputError
from flexreserve.inputs.grid import Grid
from flexreserve.local_days import (
    day_text,  # noqa: F401 (released here)
    local_days,
    local_months,
)
from flexreserve.readers.rows import MINUTE_US, lengths_us, microseconds, quantile_columns
from flexreserve.readers.times.deadline import first_usable_day, is_late
from flexreserve.sizing.bands import from_quantiles
from flexreserve.sizing.distributions import MEDIAN
from flexreserve.sizing.series import Clock, Resource, due_fresh
from flexreserve.sizing.settings import Settings

MEASURED_SHARE = 0.75


@dataclass(frozen=True)
class Aligned:
    """A resource on a clock, with the origin of each interval's forecast. Capacity is left unknown."""

    resource: Resource
    issue_time: NDArray[np.datetime64]  # (T,), UTC
    bands: NDArray[np.object_]  # (T,), how the quantiles came about

    def __getitem__(self, rows: slice) -> "Aligned":
        return Aligned(self.resource[rows], self.issue_time[rows], self.bands[rows])


def on_time(rows: pd.DataFrame, grid: Grid) -> pd.DataFrame:
    """The rows without the forecasts that were issued after their deadline."""
    return rows[~is_late(rows, grid.timezone, *grid.run)] if rows["issue_time"].notna().any() else rows


def align(rows: pd.DataFrame, name: str, clock: Clock, grid: Grid, settings: Settings, as_of: int) -> Aligned:
    """One zone's and resource's rows as time-weighted means on the clock.

    Each day takes the last forecast issued by its deadline. Each actual takes its last revision known
    for delivery day `as_of`, or for the first day that may see it, if that is later. A fresh actual is
    as its own run knew it, whatever came after.
    """
    day = local_days(rows["time"], grid.timezone)
    usable = first_usable_day(rows["issue_time"], grid.timezone, *grid.run)
    is_actual = (rows["kind"] == "actual").to_numpy()
    near = (day >= clock.day[0] - 1) & (day <= clock.day[-1])  # a row may reach into the next day
    forecasts = _latest(rows[near & ~is_actual & (usable <= day)], grid.timezone)
    known = usable <= np.maximum(day + settings.actuals_lag_days, as_of)
    actuals = _latest(rows[near & is_actual & known], grid.timezone)
    _require_fit(forecasts, actuals, clock)

    bands = [column for column in quantile_columns(rows.columns) if forecasts[column].notna().any()]
    levels = np.array([float(column[1:]) / 100 for column in bands])
    values = forecasts[["mw", *bands]].to_numpy(dtype=float, copy=True)
    pointless = np.isnan(values[:, 0])
    if pointless.any() and bands:
        values[pointless, 0] = _median(levels, values[pointless, 1:])
    if not settings.probabilistic(name):
        levels, values = levels[:0], values[:, :1]
    weights = _weights(forecasts, clock, clock.step_minutes)
    means = _average(weights, values)
    traits = settings.traits[name]
    forecast_mw = means[:, 0] if traits.forecast else np.zeros(len(clock))

    actual_mw, errors_mw = measured_mw = _measured(actuals, forecast_mw, clock, grid, settings)
    fresh_mw = None
    if settings.fresh:
        prompt = usable <= day + settings.newest_lag_days
        if (known & ~prompt)[near & is_actual].any():
            first = _latest(rows[near & is_actual & prompt], grid.timezone)
            measured_mw = _measured(first, forecast_mw, clock, grid, settings)
        fresh_mw = np.where(due_fresh(clock, settings)[:, None], np.column_stack(measured_mw), np.nan)

    issue_time = np.full(len(clock), np.datetime64("NaT", "us"))
    issue_time[weights.row] = forecasts["issue_time"].to_numpy(dtype="datetime64[us]")[weights.col]
    capacity_mw = np.full(len(clock), np.nan)
    resource = Resource(
        forecast_mw, actual_mw, errors_mw, levels, means[:, 1:], capacity_mw, traits, fresh_mw
    )
    origins = np.array(["", "as given"], dtype=object)
    return Aligned(resource, issue_time, origins[np.isfinite(means[:, 1:]).any(axis=1).astype(int)])


def _measured(
    actuals: pd.DataFrame, forecast_mw: Floats, clock: Clock, grid: Grid, settings: Settings
) -> tuple[Floats, Floats]:
    """Each interval's actual, and its errors."""
    measured = actuals[["mw"]].to_numpy(dtype=float)
    actual_mw = _average(_weights(actuals, clock, clock.step_minutes), measured)[:, 0]
    if settings.deviation == "uncertainty":
        return actual_mw, (actual_mw - forecast_mw)[:, None]
    fine_minutes = grid.fine_minutes or clock.step_minutes
    fine = (actuals["minutes"] <= fine_minutes).to_numpy()
    fine_mw = _average(_weights(actuals[fine], clock, fine_minutes), measured[fine]).reshape(len(clock), -1)
    errors_mw = fine_mw - (forecast_mw if settings.deviation == "both" else actual_mw)[:, None]
    errors_mw[np.isnan(actual_mw)] = np.nan
    return actual_mw, errors_mw


def _median(levels: Floats, quantiles_mw: Floats) -> Floats:
    median_mw = from_quantiles(levels, quantiles_mw).values_mw[:, MEDIAN]
    if 0.5 in levels:  # which may be a row's only quantile
        return np.where(np.isnan(median_mw), quantiles_mw[:, levels == 0.5].ravel(), median_mw)
    return median_mw


def _latest(rows: pd.DataFrame, timezone: str) -> pd.DataFrame:
    if rows["issue_time"].isna().all():
        return rows if rows["time"].is_monotonic_increasing else rows.sort_values("time")
    if rows["minutes"].nunique() == 1:
        return _last_issues(rows)
    # A month's steps must not depend on which other months are resampled with it.
    by_month = rows.groupby(local_months(local_days(rows["time"], timezone)))
    each = [_last_issues(month) if month["issue_time"].notna().any() else month for _, month in by_month]
    return pd.concat(each).sort_values("time")


def _last_issues(rows: pd.DataFrame) -> pd.DataFrame:
    finest = rows["minutes"].min()
    pieces = (rows["minutes"] / finest).to_numpy()
    if pieces.max() > 1 and (pieces == pieces.round()).all():
        # Issues may differ in step, so they compete piece by piece.
        counts = pieces.astype(np.int64)
        rows = rows.iloc[np.repeat(np.arange(len(rows)), counts)]
        offsets = pd.to_timedelta(_positions(counts) * finest, unit="min")
        rows = rows.assign(time=rows["time"] + offsets.as_unit("us"), minutes=finest)
    return rows.sort_values(["time", "issue_time"], na_position="first").drop_duplicates("time", keep="last")


def _require_fit(forecasts: pd.DataFrame, actuals: pd.DataFrame, clock: Clock) -> None:
    step = clock.step_minutes
    grain = np.minimum(forecasts["minutes"].to_numpy(), step)
    off_step = forecasts[_microseconds_in(forecasts, clock) / MINUTE_US % grain > 1e-6]
    coarse, intervals = actuals[actuals["minutes"] > step], f"{step}-minute intervals of {clock.timezone}"
    faults = (
        (off_step, f"does not start on the {intervals}; check the time zone and the times"),
        (coarse, f"is coarser than the study's {step}-minute step; set step_minutes to the actuals' step"),
    )
    for rows, cause in faults:
        if len(rows):
            row = rows.iloc[0]
            when = row["time"].tz_convert(clock.timezone).isoformat()
            place = f"{row['file']}: " if "file" in row else ""
            raise InputError(f"{place}the {row['resource']} {row['kind']} of {row['zone']} at {when} {cause}")


def _microseconds_in(rows: pd.DataFrame, clock: Clock) -> Ints:
    return microseconds(rows["time"]) - int(clock.time[0].astype(np.int64))


def _positions(counts: Ints) -> Ints:
    """0, 1, ... within each run of the given lengths."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _weights(rows: pd.DataFrame, clock: Clock, cell_minutes: int) -> "sparse.coo_array[np.float64]":
    """The share of each cell that each row covers, shape (cells, rows).

    Whole microseconds keep it the same to the last bit wherever the clock starts.
    """
    cells, cell_us = len(clock) * clock.step_minutes // cell_minutes, cell_minutes * MINUTE_US
    start_us = _microseconds_in(rows, clock)
    end_us = start_us + lengths_us(rows)
    end_us[:-1] = np.minimum(end_us[:-1], start_us[1:])
    first = (start_us // cell_us).clip(0, cells)
    counts = ((-(-end_us // cell_us)).clip(0, cells) - first).clip(0)
    row = np.repeat(np.arange(len(rows)), counts)
    cell = first[row] + _positions(counts)
    covered_us = np.minimum(end_us[row], (cell + 1) * cell_us) - np.maximum(start_us[row], cell * cell_us)
    return sparse.coo_array((covered_us / cell_us, (cell, row)), shape=(cells, len(rows)))


def _average(weights: "sparse.coo_array[np.float64]", values: Floats) -> Floats:
    given = np.isfinite(values)
    matrix = weights.tocsr()
    covered = matrix @ given.astype(float)
    total = matrix @ np.where(given, values, 0)
    means = ratio(total, np.where(covered >= MEASURED_SHARE - 1e-9, covered, 0))
    # Rounding keeps equal readings equal, whatever the weights' last bits.
    return means.round(9)
