"""An operator's own figures for some intervals, and their withdrawal."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flexreserve.arrays import Bools, Times
from flexreserve.sizing.findings import Code, Finding, Findings, finding

_MINUTE = np.timedelta64(1, "m")


class Piece(NamedTuple):
    """One interval of an override. It keeps its length, as the study's step may change beneath it."""

    start: np.datetime64
    minutes: int
    up_mw: float
    down_mw: float
    kept_findings: Findings = ()  # of the figures that it took over from a run or an earlier override

    def overlaps(self, times: Times, step_minutes: int) -> Bools:
        """Which of the intervals that start at `times` it meets."""
        end = self.start + self.minutes * _MINUTE
        return np.asarray((times < end) & (times + step_minutes * _MINUTE > self.start))


@dataclass(frozen=True)
class Override:
    by: str
    reason: str
    at: str  # when it was made, in ISO 8601
    pieces: tuple[Piece, ...]
    restores: int | None = None  # the revision whose figures it holds
    only: str | None = None  # the one direction that was given; the other keeps the figure that it had

    @property
    def finding(self) -> Finding:
        return finding(Code.OVERRIDE, by=self.by, reason=self.reason, restores=self.restores, only=self.only)

    def outside(self, times: Times, step_minutes: int) -> "Override":
        """What is left of it without these intervals."""
        left = (piece for piece in self.pieces if not piece.overlaps(times, step_minutes).any())
        return replace(self, pieces=tuple(left))


def kept_for(direction: str, findings: Findings) -> Findings:
    """What an interval's findings still say of one direction, once the other is overridden."""
    return tuple(
        replace(found, direction=direction)
        for found in findings
        if {found.direction, dict(found.values).get("only")} <= {direction, "", None}
    )


@dataclass(frozen=True)
class Withdrawal:
    """The intervals that return to their sized figures."""

    times: Times
