"""The stages chained for one zone. These are the units of work that Dask spreads."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from flexreserve.evaluation.drift import RECENT_DAYS, Recent, recent_coverage
from flexreserve.evaluation.tally import Tally, tally
from flexreserve.inputs.readiness import stops
from flexreserve.sizing.methods import METHODS
from flexreserve.sizing.settings import Rule
from flexreserve.sizing.walk import with_track_days
from flexreserve.store.cache import Counts, Stage
from flexreserve.store.codec import columns_frame, dates
from flexreserve.store.tables import join
from flexreserve.study import Study
from flexreserve.tasks.convolve import convolve
from flexreserve.tasks.density import density
from flexreserve.tasks.ingest import InputFile
from flexreserve.tasks.job import Loaded, ZoneData, stage
from flexreserve.tasks.publish import publish
from flexreserve.tasks.resample import resample
from flexreserve.tasks.select import select
from flexreserve.tasks.size import size
from flexreserve.tasks.validate import validate_days, validate_rows


class Gate:
    """One zone's verdicts for one method: on the delivery days and on the earlier ones that they lean on."""

    def __init__(self, checks: Stage, stopped: dict[int, str], unforecast: set[int]) -> None:
        self.checks, self.stopped, self.unforecast = checks, stopped, unforecast

    def open_days(self, days: Sequence[int]) -> list[int]:
        return [day for day in days if day in self.checks.refs and day not in self.stopped]


class Sized:
    """What sizing a zone left: per method its `size` stage, and for a backtest the scores per target."""

    def __init__(self) -> None:
        self.counts = Counts()
        self.reserves: dict[str, Stage] = {}
        self.recent: dict[int, Recent | None] = {}
        self.revisions: dict[int, tuple[int, bool]] = {}
        self.tallies: dict[float | None, Tally] = {}


def with_recent_days(days: Sequence[int], study: Study) -> list[int]:
    """Consecutive delivery days, and those that their recent coverage is measured on."""
    lag = study.actuals_lag_days
    return sorted({*days, *range(days[0] - lag - RECENT_DAYS + 1, days[-1] - lag + 1)})


@stage
def prepare_zone(data: ZoneData, files: Sequence[InputFile], label: str) -> ZoneData:
    """Resample and validate a zone."""
    return validate_rows(resample(data, files, label))


@stage
def gate_zone(data: ZoneData, studies: Sequence[Study], first_day: int) -> dict[str, Gate]:
    """Which days each method may size. No day before `first_day` has a forecast."""
    loaded = Loaded(data)
    gates: dict[str, Gate] = {}
    for study in studies:
        days = with_track_days(with_recent_days(data.epoch.days, study), study)
        days = [day for day in days if day >= min(first_day, data.epoch.days[0])]
        checks = validate_days(loaded, days, study)
        results = columns_frame(join(list(checks.read(days))))
        lacking = results["day"][(results["check"] == "forecast") & ~results["passed"]]
        gates[study.method] = Gate(checks, stops(results), set(lacking))
    return gates


@stage
def publish_zone(data: ZoneData, gates: Mapping[str, Gate], study: Study) -> Sized:
    """Size a zone's delivery days and publish them."""
    loaded, gate, result = Loaded(data), gates[study.method], Sized()
    days = gate.open_days(data.epoch.days)
    stages = _distributions(loaded, gate, study, result.counts)
    stages["size"] = result.reserves[study.method] = size(
        loaded, _sized_days(loaded, gate, study), stages["convolve"], study
    )
    result.counts.add(stages["size"].counts)
    result.recent = _recent(loaded, stages["size"], days, study)
    result.revisions = publish(loaded, days, {"check": gate.checks, **stages}, result.recent, study)
    return result


@stage
def backtest_zone(
    data: ZoneData,
    gates: Mapping[str, Gate],
    studies: Sequence[Study],
    targets: Sequence[float],
    final: ZoneData | None,
) -> Sized:
    """Size a zone with each method, under its rule and at each coverage in `targets`, and score the results.

    `final` has the actuals as last revised, where that is not how the delivery days saw them.
    """
    loaded, result = Loaded(data), Sized()
    series = Loaded(final).series if final else loaded.series
    errors_mw = series.net_errors_mw()
    frames: dict[float | None, list[pd.DataFrame]] = {}
    for study in studies:
        gate = gates[study.method]
        days = gate.open_days(data.epoch.days)
        if not days:
            continue
        by_target = _size_targets(loaded, gate, study, targets, result.counts)
        result.reserves[study.method] = by_target[None]
        rows = np.isin(series.clock.day, days)
        for target, sized in by_target.items():
            frame = pd.DataFrame(join(list(sized.read(days)))).assign(zone=data.zone, method=study.method)
            frame["time"] = frame["time"].dt.tz_localize("UTC")
            frames.setdefault(target, []).append(
                frame.assign(day=dates(series.clock.day[rows]), errors_mw=list(errors_mw[rows]))
            )
    result.tallies = {
        target: tally(pd.concat(own, ignore_index=True), data.study.timezone)
        for target, own in frames.items()
    }
    return result


def _size_targets(
    loaded: Loaded, gate: Gate, study: Study, targets: Sequence[float], counts: Counts
) -> dict[float | None, Stage]:
    """The `size` stage under the study's rule (None) and at each target. Shared work is done once."""
    nets: dict[str, Stage] = {}
    by_rule: dict[str, Stage] = {}
    by_target = {}
    for target in (None, *targets):
        variant = study.model_copy(update={"rule": Rule(coverage=target)}) if target else study
        reads, rule = (
            str(METHODS[study.method].reads(variant, loaded.series.clock.step_minutes)),
            variant.rule.describe(),
        )
        if reads not in nets:
            nets[reads] = _distributions(loaded, gate, variant, counts)["convolve"]
        if rule not in by_rule:
            by_rule[rule] = size(loaded, _sized_days(loaded, gate, study), nets[reads], variant)
            counts.add(by_rule[rule].counts)
        by_target[target] = by_rule[rule]
    return by_target


def _distributions(loaded: Loaded, gate: Gate, study: Study, counts: Counts) -> dict[str, Stage]:
    """Selection, densities and convolution, for the delivery days and all that they lean on."""
    days = gate.open_days(with_track_days(_sized_days(loaded, gate, study), study))
    fits = select(loaded, days, study)
    densities = density(loaded, days, fits, study)
    stages = {"select": fits, "density": densities, "convolve": convolve(loaded, fits, densities, study)}
    for done in stages.values():
        counts.add(done.counts)
    return stages


def _sized_days(loaded: Loaded, gate: Gate, study: Study) -> list[int]:
    # A backtest sizes the recent days too, so that a daily run after it finds all that it needs.
    return gate.open_days(with_recent_days(loaded.data.epoch.days, study))


def _recent(loaded: Loaded, sized: Stage, days: Sequence[int], study: Study) -> dict[int, Recent | None]:
    """For each day, how the same settings did on the latest days whose actuals it knew."""
    known = sorted(sized.refs)
    columns, clock = join(list(sized.read(known))), loaded.series.clock
    rows = np.isin(clock.day, known)
    day_of_row, errors_mw = clock.day[rows], loaded.series.net_errors_mw()[rows]
    scores = {}
    for day in days:
        last = day - study.actuals_lag_days
        window = (day_of_row > last - RECENT_DAYS) & (day_of_row <= last)
        up_mw, down_mw = columns["up_mw"][window], columns["down_mw"][window]
        scores[day] = recent_coverage(day_of_row[window], up_mw, down_mw, errors_mw[window], study.rule)
    return scores
