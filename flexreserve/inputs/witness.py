"""The rows that decide the checks, kept so that one run of each suite can confirm all zones' verdicts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flexreserve.arrays import Bools, Columns, Floats
from flexreserve.inputs.checks import Check, Failures, outside

_ALL_UP_TO = 32  # rows; a larger table is sampled


class Sample(NamedTuple):
    """Some rows of a table of measures, and for each check which of them were found to fail."""

    checks: Sequence[Check]
    measures: Columns
    failed: Bools  # (checks, rows)


class Witness:
    """A judge that applies the limits as `outside` does, and keeps a `Sample` of every table.

    A sample has each measure's least and greatest value, among the rows that passed and among those that
    failed. If the verdict is right for those, it is right for all.
    """

    def __init__(self) -> None:
        self.samples: list[Sample] = []

    def __call__(self, measures: Columns, checks: Sequence[Check]) -> Failures:
        failures, count = outside(measures, checks), len(measures["day"])
        failed = np.zeros((len(checks), count), dtype=bool)
        for number, check in enumerate(checks):
            failed[number, failures.get(check, [])] = True
        rows = np.arange(count)
        if count > _ALL_UP_TO:
            deciding = (
                _deciding(measures[c.measure], c, fails) for c, fails in zip(checks, failed, strict=True)
            )
            rows = np.unique([0, *(row for of_check in deciding for row in of_check)])
        names = ["time" if "time" in measures else "day", "resource", *(check.measure for check in checks)]
        self.samples.append(Sample(checks, {name: measures[name][rows] for name in names}, failed[:, rows]))
        return failures


def _deciding(values: Floats, check: Check, failed: Bools) -> list[int]:
    passed = np.flatnonzero(~failed & ~np.isnan(values))
    groups = [passed]
    if failed.any():
        low = values < (-np.inf if check.low is None else check.low)
        groups += [np.flatnonzero(failed & low), np.flatnonzero(failed & ~low)]
    return [rows[pick(values[rows])] for rows in groups if len(rows) for pick in (np.argmin, np.argmax)]
