"""Forced outages: each unit is lost whole or not at all, independently of the others.

The total lost takes a few distinct values, which a grid of quantiles would smear. So it is kept as a list of
losses with their probabilities, and reserves and risks are read from its exact mixture with the errors.
"""

from dataclasses import dataclass

import numpy as np

from flexreserve.arrays import Bools, Columns, Floats, Ints, take
from flexreserve.sizing.compiled import compiled
from flexreserve.sizing.distributions import LEVELS, Distributions
from flexreserve.sizing.rules import shortfall_risk, upper_bound
from flexreserve.sizing.series import Clock

# A row for each span in which a unit runs: `area`, `unit`, `mw` (negative if its loss needs downward
# reserve), `probability`, `start` and `end` in UTC, and `from_minute` and `to_minute` of each local day.
Units = Columns
# The lattice has at least so many cells across the median unit, unless the largest would then have more.
_CELLS_A_UNIT, _CELLS_A_LARGEST = 128, 32768
_MOST_LOSSES, _MERGED = 4096, 0.004  # with more distinct losses, those within 0.4% of each other are merged
_NEGLIGIBLE = 1e-14
_HALVINGS = 32


@dataclass(frozen=True)
class Losses:
    """The distribution of the MW lost, for each distinct set of running units.

    `lost_mw` and `probability` have shape (sets, losses), with losses rising. `of_interval` picks the set.
    """

    lost_mw: Floats
    probability: Floats
    of_interval: Ints

    def __getitem__(self, rows: slice | Ints | Bools) -> "Losses":
        return Losses(self.lost_mw, self.probability, self.of_interval[rows])

    def __neg__(self) -> "Losses":
        return Losses(-self.lost_mw[:, ::-1], self.probability[:, ::-1].copy(), self.of_interval)


@dataclass(frozen=True)
class Exposure:
    """The errors and outages that upward reserve must cover. Negate it for downward reserve."""

    errors: Distributions
    lost: Losses | None = None

    def __getitem__(self, rows: slice | Ints | Bools) -> "Exposure":
        return Exposure(self.errors[rows], self.lost and self.lost[rows])

    def __neg__(self) -> "Exposure":
        return Exposure(-self.errors, self.lost and -self.lost)

    def risk_mw(self, up_mw: Floats) -> Floats:
        """E[max(error + lost - up, 0)]."""
        if self.lost is None:
            return shortfall_risk(self.errors, up_mw)
        return _risks(*self._arrays(self.lost), up_mw, LEVELS)

    def bound_mw(self, share: float | None, ceiling_mw: float | None = None) -> Floats:
        """The least MW that is exceeded at most `share` of the time, and by at most the ceiling."""
        if self.lost is None:
            return upper_bound(self.errors, share, ceiling_mw)
        limits = 1.0 if share is None else share + 1e-12, np.inf if ceiling_mw is None else ceiling_mw
        return _bounds(*self._arrays(self.lost), *limits, LEVELS)

    def _arrays(self, lost: Losses) -> tuple[Floats, Floats, Floats, Ints]:
        return np.ascontiguousarray(self.errors.values_mw), lost.lost_mw, lost.probability, lost.of_interval


def in_service(units: Units, clock: Clock) -> Bools:
    """Which rows run in some part of each interval, shape (intervals, rows)."""
    start, minute = clock.time[:, None], clock.minute[:, None]
    after, before = minute + clock.step_minutes > units["from_minute"], minute < units["to_minute"]
    runs = np.where(units["from_minute"] < units["to_minute"], after & before, after | before)
    runs &= ~(start + np.timedelta64(clock.step_minutes, "m") <= units["start"]) & ~(start >= units["end"])
    return runs


def used_in(units: Units | None, clock: Clock) -> Units | None:
    """The rows that run at some time of the clock."""
    return units and take(units, np.flatnonzero(in_service(units, clock).any(axis=0)))


def running(units: Units, clock: Clock) -> Bools:
    """As `in_service`, but where several rows of one unit overlap, only the largest counts."""
    runs = in_service(units, clock)
    counted: dict[tuple[str, str, bool], Bools] = {}
    for row in np.argsort(-np.abs(units["mw"]), kind="stable"):
        unit = units["area"][row], units["unit"][row], units["mw"][row] > 0
        taken = counted.get(unit, np.False_)
        runs[:, row] &= ~taken
        counted[unit] = taken | runs[:, row]
    return runs


def losses(units: Units, runs: Bools) -> Losses:
    """The distribution of the MW lost in each interval, by the units that `running` gives."""
    set_of: dict[bytes, int] = {}
    of_interval = np.array([set_of.setdefault(is_running.tobytes(), len(set_of)) for is_running in runs])
    sets = runs[np.unique(of_interval, return_index=True)[1]]
    found = [_lost(units["mw"][is_running], units["probability"][is_running]) for is_running in sets]
    width = max(len(lost_mw) for lost_mw, _ in found)
    lost_mw = np.array([np.pad(mw, (0, width - len(mw)), "edge") for mw, _ in found])
    probability = np.array([np.pad(chances, (0, width - len(chances))) for _, chances in found])
    return Losses(lost_mw, probability, of_interval)


def _lost(sizes_mw: Floats, chances: Floats) -> tuple[Floats, Floats]:
    """The totals in MW that these units can lose together, rising, and the probability of each."""
    if not len(sizes_mw):
        return np.zeros(1), np.ones(1)
    # A power of two, so that whole megawatts lie on the lattice.
    wanted_mw = max(np.median(np.abs(sizes_mw)) / _CELLS_A_UNIT, np.abs(sizes_mw).max() / _CELLS_A_LARGEST)
    step_mw = np.exp2(np.floor(np.log2(min(wanted_mw, 1))))
    masses, first = _on_lattice(sizes_mw / step_mw, chances)
    lost_mw = step_mw * (first + np.arange(len(masses)))
    group = np.arange(len(masses))
    if np.count_nonzero(masses) > _MOST_LOSSES:
        group = np.rint(np.arcsinh(lost_mw / step_mw) / _MERGED).astype(np.int64)
    probability, moment_mw = (
        np.bincount(group - group[0], by_cell) for by_cell in (masses, masses * lost_mw)
    )
    kept = probability > 0
    return moment_mw[kept] / probability[kept], probability[kept] / probability.sum()


@compiled
def _on_lattice(sizes: Floats, chances: Floats) -> tuple[Floats, int]:
    """Each cell's probability, and the first cell. A size between two cells is shared out to both."""
    masses, first = np.ones(1), 0
    for unit in range(len(sizes)):
        whole = int(np.floor(sizes[unit]))
        part, chance, lead = sizes[unit] - whole, chances[unit], max(-whole, 0)
        summed = np.zeros(len(masses) + abs(whole) + 1)
        for shift, share in ((0, 1 - chance), (whole, chance * (1 - part)), (whole + 1, chance * part)):
            shifted = summed[lead + shift :]
            for cell in range(len(masses) if share else 0):
                shifted[cell] += share * masses[cell]
        low, high = 0, len(summed)
        while summed[low] < _NEGLIGIBLE:
            low += 1
        while summed[high - 1] < _NEGLIGIBLE:
            high -= 1
        masses, first = summed[low:high], first - lead + low
    return masses, first


@compiled
def _risks(
    values_mw: Floats, lost_mw: Floats, chances: Floats, sets: Ints, up_mw: Floats, levels: Floats
) -> Floats:
    risks_mw = np.empty(len(sets))
    for row, fleet in enumerate(sets):
        knots_mw = _knot_risks(values_mw[row], levels)
        risks_mw[row] = _beyond(values_mw[row], knots_mw, levels, lost_mw[fleet], chances[fleet], up_mw[row])[
            1
        ]
    return risks_mw


@compiled
def _bounds(
    values_mw: Floats,
    lost_mw: Floats,
    chances: Floats,
    sets: Ints,
    share: float,
    ceiling_mw: float,
    levels: Floats,
) -> Floats:
    bounds_mw = np.empty(len(sets))
    for row, fleet in enumerate(sets):
        errors_mw, knots_mw = values_mw[row], _knot_risks(values_mw[row], levels)
        low_mw, high_mw = min(errors_mw[0] + lost_mw[fleet, 0], 0.0), errors_mw[-1] + lost_mw[fleet, -1]
        for _ in range(_HALVINGS):
            middle_mw = (low_mw + high_mw) / 2
            chance, risk_mw = _beyond(errors_mw, knots_mw, levels, lost_mw[fleet], chances[fleet], middle_mw)
            if chance <= share and risk_mw <= ceiling_mw:
                high_mw = middle_mw
            else:
                low_mw = middle_mw
        bounds_mw[row] = high_mw
    return bounds_mw


@compiled
def _knot_risks(errors_mw: Floats, levels: Floats) -> Floats:
    """The MW expected beyond each of the errors' quantiles, without outages."""
    risks_mw = np.zeros(len(levels))
    for knot in range(len(levels) - 2, -1, -1):
        beyond = 1 - (levels[knot] + levels[knot + 1]) / 2
        risks_mw[knot] = risks_mw[knot + 1] + (errors_mw[knot + 1] - errors_mw[knot]) * beyond
    return risks_mw


@compiled
def _beyond(
    errors_mw: Floats, knots_mw: Floats, levels: Floats, lost_mw: Floats, chances: Floats, up_mw: float
) -> tuple[float, float]:
    """The chance that error plus loss exceeds the reserve, and the MW expected beyond it."""
    chance, risk_mw, above = 0.0, 0.0, len(levels)
    for loss in range(len(lost_mw)):
        left_mw = up_mw - lost_mw[loss]  # for the error; it falls as the losses rise
        while above and errors_mw[above - 1] > left_mw:
            above -= 1
        if above < len(levels):
            gap_mw, tail = errors_mw[above] - left_mw, 1 - levels[above]
            exceeds = tail
            if above:
                exceeds += (
                    (levels[above] - levels[above - 1]) * gap_mw / (errors_mw[above] - errors_mw[above - 1])
                )
            chance += chances[loss] * exceeds
            risk_mw += chances[loss] * (knots_mw[above] + gap_mw * (exceeds + tail) / 2)
    return chance, risk_mw
