"""The suites that gate inputs: one on every interval's readings, one on each delivery day.

Their limits are those of `flexreserve.inputs.checks`.
"""

from collections.abc import Sequence

import great_expectations.expectations as gxe
import numpy as np
import pandas as pd
from great_expectations.expectations.expectation import Expectation

from flexreserve.errors import RunError
from flexreserve.expectations.runner import unmet, with_identity
from flexreserve.inputs.checks import Check, Failures
from flexreserve.sizing.settings import RESOURCES


def schema_suite(index: str, checks: Sequence[Check]) -> list[Expectation]:
    """One row per zone, `index` and resource, with every measure present."""
    columns = [index, "resource", *(check.measure for check in checks)]
    return [
        gxe.ExpectTableColumnsToMatchSet(
            column_set=columns, exact_match=False, description="every column is there"
        ),
        gxe.ExpectColumnValuesToNotBeNull(column=index, description=f"every row has a {index}"),
        gxe.ExpectColumnDistinctValuesToBeInSet(
            column="resource", value_set=list(RESOURCES), description="resources are known"
        ),
        gxe.ExpectColumnValuesToBeUnique(column="identity", description="no row is a duplicate"),
    ]


def limits_suite(checks: Sequence[Check]) -> list[Expectation]:
    """Each check's measure within its limits. Null is not unexpected: the check does not apply there."""
    return [
        gxe.ExpectColumnValuesToBeBetween(
            column=check.measure, min_value=check.low, max_value=check.high, description=check.measure
        )
        for check in checks
    ]


def judge(measures: pd.DataFrame, checks: Sequence[Check]) -> Failures:
    """The rows that fail each check. A table of the wrong shape stops the run."""
    index = "time" if "time" in measures else "day"
    failed = unmet(
        with_identity(measures, "resource", index),
        f"inputs by {index}",
        [*schema_suite(index, checks), *limits_suite(checks)],
    )
    failures = {}
    for check in checks:
        if check.measure in failed and "unexpected_index_list" in failed[check.measure].result:
            failures[check] = np.array(
                failed.pop(check.measure).result["unexpected_index_list"], dtype=np.int64
            )
    if failed:
        raise RunError(f"the resampled inputs are malformed. Expected: {'; '.join(failed)}")
    return failures
