"""The last stage of every reader: from a draft of long rows to the checked table.

A draft is indexed by line and in file order. It has `time` (naive or UTC), `zone`, `resource`, `kind` and
`mw`, and may have quantiles, `issue_time`, `minutes`, `second` (see `clock.localize`), `part` (rows that
are summed into their zone) and `energy` (true where the value is MWh per interval).
"""

from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from flexreserve.readers import clock, limits
from flexreserve.readers.rows import (
    DTYPES,
    MINUTE_US,
    SERIES,
    empty,
    group_numbers,
    microseconds,
    quantile_columns,
    utc,
    value_columns,
)
from flexreserve.readers.sheet import Sheet, listed, quoted
from flexreserve.readers.source import Source
from flexreserve.readers.steps import LONGEST_MINUTES, infer_minutes

_ISSUE = [*SERIES, "part", "issue_time"]


def finish(
    draft: pd.DataFrame, sheet: Sheet, source: Source, timezone: str | None, by_end: bool = False
) -> pd.DataFrame:
    """The draft in UTC and MW, sorted, without blanks or duplicates, and with parts summed into zones."""
    rows = _wanted(draft, sheet, source)
    if rows.empty:
        return empty()
    rows["issue_time"] = _issue_times(rows, sheet, timezone)
    if rows["time"].dt.tz is None:
        rows["time"] = clock.localize(rows, sheet, source, clock.need_timezone(sheet, timezone), by_end)
        rows = rows[rows["time"].notna()]
    rows["minutes"] = _minutes(rows, sheet, source, by_end)
    if by_end:
        length = (rows["minutes"].to_numpy() * MINUTE_US).round().astype(np.int64)
        rows["time"] = utc(microseconds(rows["time"]) - length, rows.index)
    values = value_columns(rows)
    if "energy" in rows:
        rows[values] = rows[values].mul(np.where(rows["energy"], 60 / rows["minutes"], 1), axis=0)
    if len(values) > 1:
        rows.loc[(rows["kind"] == "actual").to_numpy(), values[1:]] = np.nan
    rows = _distinct(rows[rows[values].notna().any(axis=1)], sheet)
    if source.zones:
        rows = _into_zones(rows, source)
    if "part" in rows:
        rows = _summed(rows)
    limits.check(
        sheet.name, "zones", rows["zone"].nunique(), limits.ZONES, "sum plants into zones with `zones`"
    )
    quantiles = [name for name in quantile_columns(rows.columns) if rows[name].notna().any()]
    return rows[[*DTYPES, *quantiles]].astype(DTYPES).reset_index(drop=True)


def zone_of(name: str, source: Source) -> str:
    """The zone that `source.zones` gives a plant, by its name or else the first pattern that fits."""
    fitting = (zone for pattern, zone in source.zones.items() if fnmatchcase(name, pattern))
    return source.zones.get(name, next(fitting, name))


def _wanted(draft: pd.DataFrame, sheet: Sheet, source: Source) -> pd.DataFrame:
    rows = draft.copy(deep=False)
    for column, wanted in (("kind", source.kind), ("resource", source.resource), ("zone", source.zone)):
        if wanted is not None and len(rows):
            found = list(rows[column].unique())
            named = [zone_of(name, source) if column == "zone" else name for name in found]
            keep = [name for name, new in zip(found, named, strict=True) if wanted in (name, new)]
            if not keep:
                raise sheet.error(
                    f"{column} {quoted(wanted)} was asked for, but the file holds {listed(found)}; "
                    f"change or remove the setting `{column}`"
                )
            rows = rows if len(keep) == len(found) else rows[rows[column].isin(keep)]
    return rows


def _issue_times(rows: pd.DataFrame, sheet: Sheet, timezone: str | None) -> pd.Series:
    if "issue_time" not in rows or rows["issue_time"].isna().all():
        return pd.Series(pd.NaT, index=rows.index, dtype=DTYPES["issue_time"])
    issued = rows["issue_time"]
    if issued.dt.tz is not None:
        return issued
    # In doubt the later instant, so that no forecast counts before it existed.
    wall, zone = microseconds(issued), clock.need_timezone(sheet, timezone)
    late = clock.both_readings(wall, zone)[1]
    skipped = issued.notna().to_numpy() & np.isnat(late.view("datetime64[us]"))
    late[skipped] = clock.both_readings(wall[skipped] + 60 * MINUTE_US, zone)[1]
    return utc(late, rows.index)


def _minutes(rows: pd.DataFrame, sheet: Sheet, source: Source, by_end: bool) -> np.ndarray:
    stated = rows["minutes"].to_numpy(dtype=float) if "minutes" in rows else np.full(len(rows), np.nan)
    if source.step_minutes is not None:
        stated = np.where(np.isnan(stated), source.step_minutes, stated)
    if not np.isnan(stated).any():
        return stated
    minutes = np.where(np.isnan(stated), infer_minutes(rows, by_end), stated)
    if "energy" in rows and rows["energy"].any() and np.isnan(stated).all():
        _check_energy_step(rows, minutes, sheet, by_end)
    of_zone = (
        pd.Series(minutes).groupby(rows["zone"].to_numpy()).transform("min") if np.isnan(minutes).any() else 0
    )
    return np.nan_to_num(np.where(np.isnan(minutes), of_zone, minutes), nan=LONGEST_MINUTES)


def _check_energy_step(rows: pd.DataFrame, minutes: np.ndarray, sheet: Sheet, by_end: bool) -> None:
    """Energy is divided by the length, so a length in doubt would be a wrong value and not just a gap."""
    series, times = group_numbers(rows, _ISSUE), microseconds(rows["time"])
    order = np.lexsort((times, series))
    gaps = pd.Series(np.diff(times[order]) / MINUTE_US).where(np.diff(series[order]) == 0)
    sparse = gaps > (minutes[order][1:] if by_end else minutes[order][:-1])
    steady = sparse & (gaps == gaps.shift()) & (gaps == gaps.shift(2))
    if np.isnan(minutes).any() or steady.any() or (sparse.any() and sparse.sum() == (gaps > 0).sum()):
        line = rows.index[order[steady.idxmax()]] if steady.any() else rows.index[0]
        raise sheet.error(
            "values are energy per interval, but the times do not show how long an interval is; "
            "set `step_minutes`, or add a column `end`",
            line,
        )


def _distinct(rows: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    series, times = group_numbers(rows, _ISSUE), microseconds(rows["time"])
    rising = np.diff(series)
    if not ((rising > 0) | ((rising == 0) & (np.diff(times) > 0))).all():
        order = np.lexsort((times, series))
        rows, series, times = rows.iloc[order], series[order], times[order]
    ends = times + (rows["minutes"].to_numpy() * MINUTE_US).round().astype(np.int64)
    again = np.flatnonzero((series[1:] == series[:-1]) & (times[1:] < ends[:-1]))
    if not len(again):
        return rows
    values = rows[["minutes", *value_columns(rows)]].to_numpy(dtype=float)
    same = np.isclose(values[again], values[again + 1], rtol=1e-12, atol=0, equal_nan=True).all(axis=1)
    same &= times[again] == times[again + 1]
    if not same.all():
        at = again[same.argmin()]
        one, other = rows.iloc[at], rows.iloc[at + 1]
        raise sheet.error(
            f"{one['resource']} of zone {quoted(one['zone'])} at {other['time']:%Y-%m-%d %H:%M} UTC is given "
            f"twice, differently ({other['mw']:g} here, {one['mw']:g} on {sheet.place} {rows.index[at]}); remove "
            "one, or tell them apart with a column `issue_time` or `plant`; if the clocks went back then, "
            "check `timezone`",
            rows.index[at + 1],
        )
    return rows.iloc[np.delete(np.arange(len(rows)), again + 1)]


def _into_zones(rows: pd.DataFrame, source: Source) -> pd.DataFrame:
    names = rows["zone"]
    zones = names.map({name: zone_of(name, source) for name in names.unique()})
    part = names + "\n" + rows["part"] if "part" in rows else names
    return rows.assign(zone=zones, part=part)[(zones != "").to_numpy()]


def _summed(rows: pd.DataFrame) -> pd.DataFrame:
    """Parts added up. A sum lacks a value wherever a part does, from the part's first value on.

    So a plant that is built later does not void the years before it, and later rows change no earlier sum.
    Quantiles are added as they are, which takes the parts' errors to move together.
    """
    values = value_columns(rows)
    keys = [*SERIES, "issue_time", "time"]
    grouped = rows.groupby(keys, dropna=False, sort=True)
    sums = grouped[values].sum().join(grouped["minutes"].agg(["min", "max"])).reset_index()
    counts = grouped[values].count().to_numpy()
    expected = np.zeros(len(sums), dtype=np.int64)
    times = microseconds(sums["time"])
    firsts = rows.groupby([*SERIES, "part"])["time"].min()
    for series, at in sums.groupby(SERIES).indices.items():
        expected[at] = np.searchsorted(np.sort(microseconds(firsts.loc[series])), times[at], side="right")
    whole = (counts == expected[:, None]) & (sums["min"] == sums["max"]).to_numpy()[:, None]
    sums[values] = sums[values].where(whole)
    return sums.rename(columns={"min": "minutes"})[whole.any(axis=1)]
