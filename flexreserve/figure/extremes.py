"""What the output checks need to see of any number of figures."""

from collections.abc import Sequence

import numpy as np

from flexreserve.arrays import Columns, join
from flexreserve.figure.zone_day import AMOUNTS, ZoneDay


def extremes(days: Sequence[ZoneDay]) -> Columns | None:
    """`extremes_of` days that one run each has sized, if there are any."""
    if not days:
        return None
    due = sum(int(day.spans[0].origin.run.sets(day.clock.time).sum()) for day in days)
    rows = join([{name: day.reserves[name] for name in ("time", *AMOUNTS)} for day in days])
    return extremes_of(rows, due, len(np.unique(rows["time"])))


def extremes_of(rows: Columns, due: int, distinct: int) -> Columns:
    """Two rows, with each amount's least and greatest value. One NaN among them makes both NaN."""
    count = len(rows[AMOUNTS[0]])
    return {
        "missing": np.full(2, due - count),
        "repeated": np.full(2, count - distinct),
        **{
            name: np.array([rows[name].min(), rows[name].max()] if count else [0, 0], float)
            for name in AMOUNTS
        },
    }
