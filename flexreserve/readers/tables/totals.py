"""A zone that is the sum of other zones. Its name may be anything, so it is told by its numbers."""

import numpy as np
import pandas as pd

from flexreserve.arrays import Bools, Floats
from flexreserve.readers.containers.sheet import Sheet, listed, quoted
from flexreserve.readers.rows import SYSTEM
from flexreserve.readers.source import Source

LEAST_ZONES = 3
_LEAST_TIMES, _MOST_TIMES = 4, 200
_MOST_FOR_SUBTOTALS = 60  # zones; each is fitted to the others
_ROUNDING = 1e-3


def with_total_as_system(rows: pd.DataFrame, sheet: Sheet, source: Source) -> pd.DataFrame:
    """The sum of all other zones becomes SYSTEM. A sum of only some is refused: it would count twice."""
    if source.zone or rows["zone"].nunique() < LEAST_ZONES:
        return rows
    times = rows["time"].drop_duplicates()
    found = find_total(rows[rows["time"].isin(times.iloc[:: sample_step(len(times))])])
    if found is None:
        return rows
    total, parts, of_all = found
    if not of_all or (rows["zone"] == SYSTEM).any():
        raise sheet.error(
            f"zone {quoted(total)} is the sum of {listed(parts)}, which would count twice; leave it "
            f'out with `zones = {{{quoted(total)} = ""}}` (--plant)'
        )
    sheet.understood.append(f"zone {quoted(total)} is the sum of the others, so it is read as {SYSTEM}")
    return rows.assign(zone=rows["zone"].mask(rows["zone"] == total, SYSTEM))


def sample_step(times: int) -> int:
    """Of so many distinct times, every how many-th is enough to find a total."""
    return times // _MOST_TIMES + 1


def find_total(sample: pd.DataFrame) -> tuple[str, list[str], bool] | None:
    """A zone, the zones that add up to it, and whether those are all the others."""
    for _, series in sample[sample["zone"] != SYSTEM].groupby(["resource", "kind"]):
        table = series.pivot_table("mw", "time", "zone", aggfunc="last").dropna()
        names = [str(name) for name in table.columns]
        if found := _sum_among(table.to_numpy()):
            parts = [name for name, is_part in zip(names, found[1], strict=True) if is_part]
            return names[found[0]], parts, len(parts) == len(names) - 1
    return None


def _sum_among(mw: Floats) -> tuple[int, Bools] | None:
    """Of values (times, zones): a zone, and which others add up to it."""
    times, zones = mw.shape
    if times < _LEAST_TIMES or zones < LEAST_ZONES:
        return None
    by_size = np.argsort(-np.abs(mw).sum(axis=0)).tolist()
    if _adds_up(mw, by_size[0], others := np.arange(zones) != by_size[0]):
        return by_size[0], others
    for total in by_size if zones <= _MOST_FOR_SUBTOTALS and times >= 2 * zones else ():
        smaller = by_size[by_size.index(total) + 1 :]
        parts = np.zeros(zones, dtype=bool)
        parts[smaller] = np.linalg.lstsq(mw[:, smaller], mw[:, total])[0].round() == 1
        if _adds_up(mw, total, parts):
            return total, parts
    return None


def _adds_up(mw: Floats, total: int, parts: Bools) -> bool:
    mw = mw[mw[:, total] != 0]  # at night, all solar adds up
    if len(mw) < _LEAST_TIMES:
        return False
    whole_mw, parts_mw = mw[:, total], mw[:, parts]
    in_whole_numbers = (mw % 1 == 0).all()
    tolerance_mw = _ROUNDING * np.abs(whole_mw).mean() + in_whole_numbers * np.sqrt(parts.sum()) / 2
    agree = np.abs(whole_mw - parts_mw.sum(axis=1)) <= np.minimum(tolerance_mw, 0.02 * np.abs(whole_mw))
    if agree.mean() < 0.9:
        return False
    # Zones that keep fixed shares, as in a test system, may add up by design.
    shares = parts_mw.sum(axis=0) / parts_mw.sum() if parts_mw.sum() else np.zeros(parts.sum())
    moving = np.abs(parts_mw - np.outer(whole_mw, shares)).max(axis=0, initial=0) > 2 * tolerance_mw
    return bool(moving.sum() >= 2)
