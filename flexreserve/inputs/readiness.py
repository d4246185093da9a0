"""The checks' results on each delivery day, and which days they stop."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from flexreserve.arrays import Columns, take, texts
from flexreserve.inputs.checks import DAY_CHECKS, ROW_CHECKS, SLIGHT, WRONG_UNIT, Check, Failures, active
from flexreserve.inputs.day_measures import day_measures
from flexreserve.inputs.grid import Grid
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import Settings

# What a record and `checks.csv` show of a result. It also has `cause`, its message without the advice, and
# `brief`, the cause in two or three words.
SHOWN = ("resource", "check", "measure", "action", "passed", "value", "message")


def day_results(measures: Columns, failures: Failures, grid: Grid, fallback: bool = False) -> Columns:
    """Every check's result for each delivery day and resource. One that is skipped has that as its action.

    For a check on rows, `value` counts those set aside or sorted among the rows that the day reads.
    """
    checks = [check for check in (*DAY_CHECKS, *ROW_CHECKS) if check.name != "fresh" or grid.fresh]
    count = len(measures["day"])

    def by_check(values: Sequence[str]) -> np.typing.NDArray[np.object_]:
        return np.array(values, dtype=object).repeat(count)

    results = {
        "day": np.tile(measures["day"], len(checks)),
        "resource": np.tile(measures["resource"], len(checks)),
        "check": by_check([check.name for check in checks]),
        "measure": by_check([check.measure for check in checks]),
        "action": by_check([_action(check, grid, fallback) for check in checks]),
        "passed": np.ones(len(checks) * count, dtype=bool),
        "value": np.concatenate([measures[check.measure] for check in checks]),
        **{name: texts("", len(checks) * count) for name in ("message", "cause", "brief")},
    }
    listed = np.ones(len(checks) * count, dtype=bool)
    for number, check in enumerate(checks):
        skipped, start = check.name in grid.skip_checks, number * count
        if skipped and check.action == "note":  # it would have changed nothing
            continue
        listed[start : start + count] = not skipped
        counts_rows = check in ROW_CHECKS
        for row in np.flatnonzero(measures[check.measure] > 0) if counts_rows else failures.get(check, ()):
            listed[start + row] = True
            for name, value in _failure(check, take(measures, row), skipped).items():
                results[name][start + row] = value
    rows = np.flatnonzero(listed)
    return take(results, rows[np.argsort(results["day"][rows], kind="stable")])


def _action(check: Check, grid: Grid, fallback: bool) -> str:
    if check.name in grid.skip_checks:
        return "skipped"
    return "fall back" if fallback and check.rung else check.action


def _failure(check: Check, measured: Columns, skipped: bool) -> dict[str, object]:
    """The cells of a result that failed."""
    value, advice = measured[check.measure], check.advice
    cause = check.says.format_map(measured | {"value": value})
    if check in ROW_CHECKS:
        fate = "kept" if skipped else "sorted" if check.action == "sort" else "set aside"
        cause = f"{value:.0f} {cause} were {fate}"
    brief = WRONG_UNIT if check.name == "forecast" and measured["jumped_today"] else check.brief
    cells: dict[str, object] = {"passed": False, "cause": cause, "brief": brief}
    if check.weight and not skipped and measured[check.weight] < SLIGHT:
        others_mw = measured["others_mw"]
        sizes = f"at {measured[check.weight] * others_mw:,.0f} MW beside {others_mw:,.0f} MW"
        cells["action"], advice = "note", f"{sizes} it hardly moves net load's error"
    return cells | {"message": f"{cause}; {advice}" if advice else cause}


def stops(results: Columns | pd.DataFrame) -> dict[int, str]:
    """For each day that a check stops, why."""
    stopped = np.asarray((results["action"] == "stop") & ~results["passed"])
    cells = (np.asarray(results[name])[stopped].tolist() for name in ("day", "resource", "message"))
    reasons: dict[int, dict[str, list[str]]] = {}
    for day, resource, message in zip(*cells, strict=True):
        reasons.setdefault(day, {}).setdefault(message, []).append(resource)
    return {
        day: "; ".join(f"{', '.join(names)}: {message}" for message, names in found.items())
        for day, found in reasons.items()
    }


def check_days(
    raw: ZoneSeries,
    clean: ZoneSeries,
    failed: pd.DataFrame,
    days: Sequence[int],
    grid: Grid,
    settings: Settings,
    judge: Callable[[pd.DataFrame, Sequence[Check]], Failures],
) -> pd.DataFrame:
    """`day_results` of `day_measures`, from frames and as a frame."""
    columns = {name: failed[name].to_numpy() for name in failed.columns}
    measures = day_measures(raw, clean, columns | {"day": failed["day"].to_numpy(np.int64)}, days, settings)
    failures = judge(pd.DataFrame(measures), active(DAY_CHECKS, grid.skip_checks))
    return pd.DataFrame(day_results(measures, failures, grid, settings.fallback))[["day", *SHOWN]]
