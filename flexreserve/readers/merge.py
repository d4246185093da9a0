"""Rows from several files as one table in which no interval is counted twice."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from flexreserve.arrays import Ints
from flexreserve.errors import InputError
from flexreserve.readers.containers.sheet import listed, quoted
from flexreserve.readers.rows import (
    DTYPES,
    SERIES,
    empty,
    group_numbers,
    lengths_us,
    microseconds,
    quantile_columns,
    runs,
    value_columns,
)
from flexreserve.readers.source import Source
from flexreserve.readers.tables.plant_sums import add_parts

# Portals round each step's export on its own, so an hour and its four quarters agree only this well.
_ROUNDING_MW, _ROUNDING_SHARE = 0.5, 1e-3


def merge(parts: Sequence[tuple[str, Source, pd.DataFrame]]) -> pd.DataFrame:
    """(file name, source, rows) in study order, as one table with a column `file`.

    Where files overlap and agree, the finer step is kept. Where they disagree the merge is refused, unless
    the later file's source has `conflicts = "later"`.
    """
    parts = [part for part in parts if len(part[2])]
    if any(source.part for _, source, _ in parts):
        parts = _with_parts_added(parts)
    frames = [rows.assign(file=name) for name, _, rows in parts] or [empty().assign(file="")]
    if len(frames) == 1:
        return frames[0]
    rows = pd.concat(frames, ignore_index=True)
    rows = rows[[*DTYPES, *quantile_columns(rows.columns), *rows.columns.intersection(["expected"]), "file"]]
    origin = np.repeat(np.arange(len(parts)), [len(frame) for frame in frames])
    series, starts = group_numbers(rows, [*SERIES, "issue_time"]), microseconds(rows["time"])
    order = np.lexsort((starts, series))
    rows, origin, series, starts = rows.iloc[order], origin[order], series[order], starts[order]
    ends = starts + lengths_us(rows)
    keep = np.ones(len(rows), dtype=bool)
    overlapping = series[1:][(series[1:] == series[:-1]) & (starts[1:] < ends[:-1])]
    for number in np.unique(overlapping):
        run = slice(*np.searchsorted(series, [number, number + 1]))
        keep[run] = _without_overlaps(rows.iloc[run], starts[run], ends[run], origin[run], parts)
    return rows[keep].reset_index(drop=True)


def _with_parts_added(
    parts: Sequence[tuple[str, Source, pd.DataFrame]],
) -> list[tuple[str, Source, pd.DataFrame]]:
    """The inputs that name a `part`, as one input that holds their sum."""
    by_part: dict[str, list[tuple[str, Source, pd.DataFrame]]] = {}
    for name, source, rows in parts:
        if source.part:
            whole = source.model_copy(update={"part": None})

            part = source.part.replace("{file}", name)
            by_part.setdefault(part, []).append((name, whole, rows.assign(expected=source.parts)))
    merged = [merge(files) for files in by_part.values()]
    rows = pd.concat(merged, ignore_index=True)
    names = list(dict.fromkeys(rows["file"]))
    given = rows.groupby([*SERIES, "issue_time", "time"], dropna=False)["mw"].transform("size")
    surplus = given > rows["expected"]
    if surplus.any():
        raise InputError(f"{listed(names)} are more parts of one zone than their `parts` says; correct it")
    sums = add_parts(rows).drop(columns=["expected", "file"]).reset_index(drop=True)
    first = next(iter(by_part.values()))[0][1]
    return [*(part for part in parts if not part[1].part), (" + ".join(names), first, sums)]


def _without_overlaps(
    rows: pd.DataFrame,
    starts: Ints,
    ends: Ints,
    origin: Ints,
    parts: Sequence[tuple[str, Source, pd.DataFrame]],
) -> np.ndarray:
    """Which rows of one series to keep, taking the files in turn."""
    values = rows[value_columns(rows)].to_numpy(dtype=float)
    keep = np.zeros(len(rows), dtype=bool)
    by_file = np.argsort(origin, kind="stable")
    for run in runs(origin[by_file]):
        new, old = by_file[run], np.flatnonzero(keep)
        source = parts[origin[new[0]]][1]
        keep[new] = True
        low = np.searchsorted(ends[old], starts[new], side="right")
        count = np.maximum(np.searchsorted(starts[old], ends[new], side="left") - low, 0)
        if not count.any():
            continue
        later = np.repeat(new, count)
        earlier = old[np.repeat(low - (np.cumsum(count) - count), count) + np.arange(count.sum())]
        # Of each overlapping pair the longer row is compared with the mean of the shorter ones under it.
        new_is_long = (ends - starts)[later] >= (ends - starts)[earlier]
        long, short = np.where(new_is_long, later, earlier), np.where(new_is_long, earlier, later)
        shared = np.minimum(ends[long], ends[short]) - np.maximum(starts[long], starts[short])
        covered = pd.Series(shared).groupby(long).transform("sum").to_numpy()
        weighted = pd.DataFrame(values[short] * (shared / covered)[:, None])
        mean = weighted.groupby(long).transform("sum", skipna=False).to_numpy()
        whole, same_step = covered == (ends - starts)[long], shared == (ends - starts)[long]
        slack = np.where(same_step[:, None], 1e-6, _ROUNDING_MW + _ROUNDING_SHARE * np.abs(mean))
        differ = whole & (np.abs(mean - values[long]) > slack).any(axis=1)
        if differ.any() and source.conflicts == "refuse":
            at = int(differ.argmax())
            raise _conflict(rows.iloc[earlier[at]], rows.iloc[later[at]])
        richer = np.isfinite(values[long]).sum(axis=1) > np.isfinite(values[short]).sum(axis=1)
        loser = np.where(whole & ~richer, long, short)
        keep[np.where(differ, earlier, loser)] = False
    return keep


def _conflict(earlier: pd.Series, later: pd.Series) -> InputError:
    return InputError(
        f"{earlier['file']} and {later['file']} disagree on the {later['resource']} {later['kind']} of zone "
        f"{quoted(later['zone'])} at {later['time']:%Y-%m-%d %H:%M} UTC "
        f"({earlier['mw']:g} and {later['mw']:g} MW"
        f"{', with other quantiles' if earlier['mw'] == later['mw'] else ''}); remove one, or set "
        f'`conflicts = "later"` on the input of {later["file"]} to let the later file win; if they '
        "are parts of one zone, such as onshore and offshore, set `part` and `parts`"
    )
