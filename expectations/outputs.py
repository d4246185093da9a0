"""The suite that gates reserves before they are published or scored. It sees each area's extremes."""

from collections.abc import Mapping

import great_expectations.expectations as gxe
import pandas as pd
from great_expectations.expectations.expectation import Expectation

from flexreserve.arrays import Columns, join, row_count
from flexreserve.expectations.runner import unmet
from flexreserve.figure.extremes import extremes_of
from flexreserve.figure.zone_day import AMOUNTS

LARGEST_MW = 1e12  # stands for "finite"


def reserves_suite() -> list[Expectation]:
    """One row per interval, each amount present, finite and not negative."""
    between = gxe.ExpectColumnValuesToBeBetween
    suite: list[Expectation] = [
        between(column="missing", min_value=0, max_value=0, description="every interval has a row"),
        between(column="repeated", min_value=0, max_value=0, description="no interval is there twice"),
    ]
    for column in AMOUNTS:
        says = f"{column} is finite and not negative"
        suite.append(gxe.ExpectColumnValuesToNotBeNull(column=column, description=f"{column} is given"))
        suite.append(between(column=column, min_value=0, max_value=LARGEST_MW, description=says))
    return suite


def unmet_by_extremes(extremes: Mapping[int, Columns]) -> dict[int, list[str]]:
    """For each numbered set of figures that fails, the expectations that it does not meet."""
    numbers = [number for number, rows in extremes.items() for _ in range(row_count(rows))]
    failed = unmet(pd.DataFrame(join(list(extremes.values()))), "reserves", reserves_suite(), rows=True)
    found: dict[int, list[str]] = {}
    for says, detail in failed.items():
        # An expectation that could not be evaluated names no rows, and so stops all.
        for number in {numbers[row] for row in detail.get("unexpected_index_list", ())} or extremes:
            found.setdefault(number, []).append(says)
    return found


def unmet_by_reserves(reserves: pd.DataFrame, intervals: int) -> list[str]:
    """The expectations that a table of reserves does not meet."""
    distinct = len(reserves.drop_duplicates(reserves.columns.intersection(["zone", "time"])))
    rows = {name: reserves[name].to_numpy(dtype=float) for name in AMOUNTS}
    return unmet_by_extremes({0: extremes_of(rows, intervals, distinct)}).get(0, [])
