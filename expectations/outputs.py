"""The suite that gates reserves before they are stored or published."""

import great_expectations.expectations as gxe
import pandas as pd
from great_expectations.expectations.expectation import Expectation

from flexreserve.expectations.runner import unmet, with_identity

AMOUNTS = ("up_mw", "down_mw", "risk_short_mw", "risk_long_mw")
LARGEST_MW = 1e12  # stands for "finite"


def reserves_suite(intervals: int) -> list[Expectation]:
    """One row per interval, each amount present, finite and not negative."""
    suite: list[Expectation] = [
        gxe.ExpectTableRowCountToEqual(value=intervals, description="every interval has a row"),
        gxe.ExpectColumnValuesToBeUnique(column="identity", description="no interval is there twice"),
    ]
    for column in AMOUNTS:
        between, says = gxe.ExpectColumnValuesToBeBetween, f"{column} is finite and not negative"
        suite.append(gxe.ExpectColumnValuesToNotBeNull(column=column, description=f"{column} is given"))
        suite.append(between(column=column, min_value=0, max_value=LARGEST_MW, description=says))
    return suite


def unmet_by_reserves(reserves: pd.DataFrame, intervals: int) -> list[str]:
    """The expectations that the reserves do not meet."""
    return list(unmet(with_identity(reserves, "time"), "reserves", reserves_suite(intervals)))
