"""The suites that gate inputs: one on every interval's readings, one on each delivery day.

Their limits are those of `flexreserve.inputs.checks`.
"""

from collections.abc import Sequence
from typing import Any

import great_expectations.expectations as gxe
import numpy as np
import pandas as pd
from great_expectations.expectations.expectation import Expectation

from flexreserve.arrays import join, row_count
from flexreserve.errors import RunError
from flexreserve.expectations.runner import unmet, with_identity
from flexreserve.inputs.checks import Check, Failures
from flexreserve.inputs.witness import Sample


def schema_suite(index: str, checks: Sequence[Check]) -> list[Expectation]:
    """One row per zone, `index` and resource, with every measure present."""
    columns = [index, "resource", *(check.measure for check in checks)]
    matching: dict[str, Any] = {"column_set": columns, "exact_match": False}
    return [
        gxe.ExpectTableColumnsToMatchSet(**matching, description="every column is there"),
        gxe.ExpectColumnValuesToNotBeNull(column=index, description=f"every row has a {index}"),
        gxe.ExpectColumnValuesToNotBeNull(column="resource", description="every row has a resource"),
        gxe.ExpectColumnValuesToBeUnique(column="identity", description="no row is a duplicate"),
    ]


def limits_suite(checks: Sequence[Check]) -> list[Expectation]:
    """Each check's measure within its limits. Null is not unexpected: the check does not apply there."""
    between = gxe.ExpectColumnValuesToBeBetween
    return [between(**_about(check), min_value=check.low, max_value=check.high) for check in checks]


def extremes_suite(checks: Sequence[Check]) -> list[Expectation]:
    """Each measure's least and greatest value within its limits: quick, where `limits_suite` is not."""
    low, high = gxe.ExpectColumnMinToBeBetween, gxe.ExpectColumnMaxToBeBetween
    least = [low(**_about(check), min_value=check.low) for check in checks if check.low is not None]
    greatest = [high(**_about(check), max_value=check.high) for check in checks if check.high is not None]
    return [*least, *greatest]


def judge(measures: pd.DataFrame, checks: Sequence[Check]) -> Failures:
    """The rows that fail each check. A table of the wrong shape stops the run."""
    index = "time" if "time" in measures else "day"
    given = [check for check in checks if check.measure in measures and measures[check.measure].notna().any()]
    name, shown = f"inputs by {index}", with_identity(measures, "resource", index)
    failed = unmet(shown, name, [*schema_suite(index, checks), *extremes_suite(given)])
    broken = [check for check in given if failed.pop(check.measure, None) is not None]
    if failed:
        raise RunError(f"the resampled inputs are malformed. Expected: {'; '.join(failed)}")
    if not broken:
        return {}
    failed = unmet(measures[[check.measure for check in broken]], name, limits_suite(broken), rows=True)
    return {check: np.array(failed[check.measure]["unexpected_index_list"], np.int64) for check in broken}


def confirm(samples: Sequence[Sample]) -> None:
    """Stop the run unless each suite fails just the rows that the stages found to fail."""
    by_suite: dict[tuple[Check, ...], list[Sample]] = {}
    for sample in samples:
        by_suite.setdefault(tuple(sample.checks), []).append(sample)
    for checks, together in by_suite.items():
        zones = np.arange(len(together)).repeat([row_count(sample.measures) for sample in together])
        failures = judge(
            pd.DataFrame(join([sample.measures for sample in together]) | {"zone": zones}), checks
        )
        for check, failed in zip(checks, np.hstack([sample.failed for sample in together]), strict=True):
            if not np.array_equal(np.flatnonzero(failed), np.sort(failures.get(check, []))):
                raise RunError(
                    f"the check of {check.measure} and its expectation disagree, so nothing is sized"
                )


def _about(check: Check) -> dict[str, Any]:
    return {"column": check.measure, "description": check.measure}
