"""Whether a zone can be sized for a day, from what is known at that day's deadline."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from flexreserve.arrays import Bools, Floats, Ints
from flexreserve.inputs.checks import DAY_CHECKS, ROW_CHECKS, Judge, active
from flexreserve.inputs.daily import daily_sum, earlier, trailing_sum
from flexreserve.inputs.grid import Grid
from flexreserve.inputs.mismatch import recent_shift, recent_unit, unit_ratios
from flexreserve.sizing.bands import usable
from flexreserve.sizing.methods import METHODS
from flexreserve.sizing.series import Clock, ZoneSeries
from flexreserve.sizing.settings import Settings

RESULT_COLUMNS = ["day", "resource", "check", "measure", "action", "passed", "value", "message"]


def always_learns(name: str, settings: Settings) -> bool:
    """Whether a resource needs history even on a day that has all its quantiles."""
    banded = settings.probabilistic(name) and METHODS[settings.method].uses_bands
    return not banded or settings.deviation != "uncertainty"


def check_days(
    raw: ZoneSeries,
    clean: ZoneSeries,
    failed: pd.DataFrame,
    days: Sequence[int],
    grid: Grid,
    settings: Settings,
    judge: Judge,
) -> pd.DataFrame:
    """Every check's result for each delivery day and resource, in `RESULT_COLUMNS`.

    For a check on rows, `value` counts those set aside or sorted among the rows that the day reads.
    """
    measures = pd.concat(
        [_day_measures(name, raw, clean, failed, days, settings) for name in raw.resources], ignore_index=True
    )
    checks = active(DAY_CHECKS, grid.skip_checks)
    failures = judge(measures, checks)
    records = measures.to_dict("records")
    frames = []
    for check in [*checks, *active(ROW_CHECKS, grid.skip_checks)]:
        values = measures[check.measure].to_numpy()
        says, rows = check.says, failures.get(check, np.empty(0, dtype=np.int64))
        if check in ROW_CHECKS:
            says = (
                "{value:.0f} "
                + check.says
                + (" were sorted" if check.action == "sort" else " were set aside")
            )
            rows = np.flatnonzero(values > 0)
        messages = np.full(len(measures), "", dtype=object)
        messages[rows] = [says.format_map({**records[row], "value": values[row]}) for row in rows]
        facts = {
            "check": check.name,
            "measure": check.measure,
            "action": check.action,
            "passed": messages == "",
        }
        frames.append(measures[["day", "resource"]].assign(**facts, value=values, message=messages))
    return pd.concat(frames).sort_values("day", kind="stable", ignore_index=True)


def stops(results: pd.DataFrame) -> dict[int, str]:
    """For each day that a check stops, why."""
    stopped = results[(results["action"] == "stop") & ~results["passed"]]
    reasons: dict[int, dict[str, list[str]]] = {}
    for day, resource, message in stopped[["day", "resource", "message"]].itertuples(index=False):
        reasons.setdefault(day, {}).setdefault(message, []).append(resource)
    return {
        day: "; ".join(f"{', '.join(names)}: {message}" for message, names in found.items())
        for day, found in reasons.items()
    }


def system_stops(by_zone: Mapping[str, Mapping[int, str]]) -> dict[int, str]:
    """SYSTEM is the sum of the zones, so it stops on any day that one of them does."""
    zones: dict[int, list[str]] = {}
    for zone, stopped in by_zone.items():
        for day in stopped:
            zones.setdefault(day, []).append(zone)
    return {day: f"it sums {', '.join(names)}, which could not be sized" for day, names in zones.items()}


def _day_measures(
    name: str,
    raw: ZoneSeries,
    clean: ZoneSeries,
    failed: pd.DataFrame,
    days: Sequence[int],
    settings: Settings,
) -> pd.DataFrame:
    clock, resource, lag = clean.clock, clean.resources[name], settings.actuals_lag_days
    at = np.array(days) - clock.day[0]

    def count(rows: Bools | np.bool_) -> Floats:
        return daily_sum(np.asarray(rows, dtype=float), clock)

    def in_history(daily: Floats) -> Floats:
        return earlier(trailing_sum(daily, settings.history_days), lag)

    intervals = count(np.ones(len(clock), dtype=bool))
    forecasts = count(np.isfinite(resource.forecast_mw))
    learns = always_learns(name, settings) | (count(usable(resource.quantiles_mw)) < intervals)
    known = count(np.isfinite(resource.errors_mw).any(axis=1))
    # Methods that model net load need intervals in which every resource is known.
    together = all(always_learns(other, settings) for other in clean.resources)
    useful = count(np.isfinite(clean.net_errors_mw()).any(axis=1)) if together else known
    own_days, useful_days = (in_history(daily / intervals) for daily in (known, useful))
    others_suffice = np.all(
        [
            in_history(count(np.isfinite(r.errors_mw).any(axis=1)) / intervals) >= 7
            for r in clean.resources.values()
        ],
        axis=0,
    )
    idle_days = earlier(_days_since(known > 0), lag)
    idle_days[~(own_days > 0)] = np.nan
    _, unit_ratio = unit_ratios(raw.resources[name], clock)
    shift, shift_hours = recent_shift(raw.resources[name], clock)
    measures = {
        "intervals": intervals,
        "forecast_share": forecasts / intervals,
        "missing_forecasts": intervals - forecasts,
        "history_days": np.where(learns, np.where(others_suffice, useful_days, own_days), np.nan),
        "stale_days": np.where(learns, idle_days, np.nan),
        "late_days": idle_days,
        "missing_errors": _gaps(known, intervals, at, settings),
        "unit_ratio": earlier(unit_ratio, lag),
        "recent_unit": earlier(recent_unit(name, unit_ratio), lag),
        "recent_shift": earlier(shift, lag),
        "shift_hours": earlier(shift_hours, lag),
    }
    own = failed[failed["resource"] == name]
    dropped = np.full(len(intervals), "", dtype=object)
    for check in ROW_CHECKS:
        daily = _per_day(own["day"][own["measure"] == check.measure], clock)
        read = in_history(daily)
        if check.action != "drop actual":
            read += trailing_sum(daily, lag)
        if check.action == "drop forecast":
            dropped[daily > 0] += f", as {check.says} were set aside"
        measures[check.measure] = read
    picked = {measure: values[at] for measure, values in measures.items()}
    return pd.DataFrame({"day": days, "resource": name, "dropped_today": dropped[at], **picked})


def _per_day(days: "pd.Series[int]", clock: Clock) -> Floats:
    return np.bincount(
        days.to_numpy(dtype=np.int64) - clock.day[0], minlength=clock.day[-1] - clock.day[0] + 1
    ).astype(float)


def _days_since(happened: Bools) -> Floats:
    day = np.arange(len(happened), dtype=float)
    latest: Floats = np.maximum.accumulate(np.where(happened, day, -np.inf))
    return day - latest


def _gaps(known: Floats, intervals: Floats, at: Ints, settings: Settings) -> Floats:
    """Intervals without an error, from the history's first day that has any."""
    gaps = np.full(len(known), np.nan)
    for day in at:
        end = day - settings.actuals_lag_days + 1
        window = slice(max(end - settings.history_days, 0), end)
        gaps[day] = (intervals[window] - known[window]) @ (np.cumsum(known[window]) > 0)
    return gaps
