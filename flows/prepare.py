"""The first half of every flow: ingest, resample and validate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from flexreserve.errors import InputError
from flexreserve.evaluation.drift import RECENT_DAYS
from flexreserve.flows.spread import Runner, run_each
from flexreserve.inputs.prepare import has_system, members, pooling_days
from flexreserve.inputs.readiness import system_stops
from flexreserve.inputs.survey import Epoch, Holding, epochs, wanted, with_steps
from flexreserve.local_days import day_text, month_of, months
from flexreserve.sizing.series import SYSTEM
from flexreserve.sizing.settings import RESOURCES
from flexreserve.sizing.walk import lead_in_days
from flexreserve.store.cache import Cache, Counts, drafting
from flexreserve.study import Study
from flexreserve.tasks.ingest import InputFile, by_zone, ingest
from flexreserve.tasks.job import ZoneData, say
from flexreserve.tasks.resample import GIVEN_SYSTEM, sum_system
from flexreserve.tasks.validate import validate_rows
from flexreserve.tasks.zone import Gate, gate_zone, prepare_zone


@dataclass
class Inputs:
    """A study's ingested files, and the study with its steps filled in from them."""

    cache: Cache
    study: Study
    files: dict[str, list[InputFile]]
    holdings: list[Holding]
    counts: Counts


@dataclass
class Ready:
    """An epoch's zones and SYSTEM, with their verdicts per method."""

    epoch: Epoch
    zones: dict[str, ZoneData]
    gates: dict[str, dict[str, Gate]]
    final: dict[str, ZoneData] = field(default_factory=dict)  # with later revisions of the actuals


def prepare(
    root: Path,
    folder: Path,
    studies: Sequence[Study],
    days: Sequence[int],
    runner: Runner,
    *,
    scored: bool = False,
) -> tuple[Inputs, list[Ready]]:
    """Inputs made ready for the days. `studies` differ only in method. Bad input leaves no trace."""
    history_days = RECENT_DAYS + max(study.actuals_lag_days + lead_in_days(study) for study in studies)
    with drafting(root) as cache:
        inputs = ingest_study(cache, studies[0], folder, (days[0], days[-1]), history_days)
        studies = [inputs.study.model_copy(update={"method": study.method}) for study in studies]
        ready = []
        for epoch in epochs(inputs.holdings, days):
            zones = prepare_zones(inputs, epoch, epoch.days[0] - history_days, runner)
            ready.append(Ready(epoch, zones, _gates(inputs, epoch, zones, studies, runner)))
            if scored and any(
                day > epoch.days[0] for holding in inputs.holdings for day in holding.revised_days
            ):
                ready[-1].final = prepare_zones(inputs, epoch, epoch.days[0], runner, final=True)
        _require_forecasts(inputs, ready)
    return inputs, ready


def ingest_study(
    cache: Cache,
    study: Study,
    folder: Path,
    days: tuple[int, int],
    history_days: int,
    *,
    lenient: bool = False,
) -> Inputs:
    """With `lenient`, a resource that is asked for quantiles and has none takes its history."""
    files, counts = [], Counts()
    for number in range(1, len(study.input) + 1):
        say(f"Reading input {number} of {len(study.input)}")
        own, done = ingest(cache, study, folder, number, days, history_days)
        files += own
        counts.add(done)
    holdings = wanted((holding for file in files for holding in file.holdings), study)
    if lenient:
        banded = {holding.resource for holding in holdings if holding.banded}
        sources = "".join("P" if name in banded and study.probabilistic(name) else "D" for name in RESOURCES)
        study = study.model_copy(update={"sources": sources})
    return Inputs(cache, with_steps(study, holdings, study), by_zone(files, holdings), holdings, counts)


def prepare_zones(
    inputs: Inputs, epoch: Epoch, first: int, runner: Runner, *, final: bool = False
) -> dict[str, ZoneData]:
    """The epoch's zones and SYSTEM, resampled and validated from the day `first` on."""
    last = epoch.days[-1]
    seen = replace(epoch, days=[date.max.toordinal()]) if final else epoch

    def new(zone: str, start: int) -> ZoneData:
        # Whole months, and one more for the checks of the first.
        return ZoneData(inputs.cache, inputs.study, seen, zone, months(month_of(start) - 1, last))

    system = new(SYSTEM, first)
    start = system.months[0] - pooling_days(inputs.study) if has_system(epoch) else first
    labels = {zone: GIVEN_SYSTEM if zone == SYSTEM and has_system(epoch) else zone for zone in epoch.zones}
    calls = {
        zone: {"data": new(zone, start), "files": inputs.files[zone], "label": labels[zone]}
        for zone in epoch.zones
    }
    zones = run_each(runner, prepare_zone, calls, "Checking")
    for data in zones.values():
        inputs.counts.add(data.counts)
    if has_system(epoch):
        say(f"Checking {SYSTEM}")
        zones[SYSTEM] = validate_rows(
            sum_system(system, [zones[zone] for zone in members(epoch)], zones.get(SYSTEM))
        )
        inputs.counts.add(zones[SYSTEM].counts)
    return zones


def _gates(
    inputs: Inputs, epoch: Epoch, zones: dict[str, ZoneData], studies: Sequence[Study], runner: Runner
) -> dict[str, dict[str, Gate]]:
    first_day = min(holding.first_day for holding in inputs.holdings)
    calls = {zone: {"data": data, "studies": studies, "first_day": first_day} for zone, data in zones.items()}
    gates = run_each(runner, gate_zone, calls, "Checking the days of")
    for own in gates.values():
        # Methods share their checks; what one computed is not "reused" by the next.
        distinct = {frozenset(gate.checks.refs.values()): gate for gate in reversed(own.values())}
        for gate in distinct.values():
            inputs.counts.add(gate.checks.counts)
    for study in studies:
        if has_system(epoch):
            stopped = {zone: gates[zone][study.method].stopped for zone in members(epoch)}
            gates[SYSTEM][study.method].stopped |= system_stops(stopped)
    return gates


def _require_forecasts(inputs: Inputs, ready: Sequence[Ready]) -> None:
    verdicts = [
        (zone, day, gates[inputs.study.method])
        for part in ready
        for zone, gates in part.gates.items()
        for day in part.epoch.days
    ]
    if any(day not in gate.unforecast for _, day, gate in verdicts):
        return
    forecasts = [holding for holding in inputs.holdings if holding.kind == "forecast"]
    first, last = ready[0].epoch.days[0], ready[-1].epoch.days[-1]
    days = day_text(first) if first == last else f"any day from {day_text(first)} to {day_text(last)}"
    cause = "".join(f"Zone {zone}, {gate.stopped[day]}. " for zone, day, gate in verdicts[:1])
    start, end = min(h.first_day for h in forecasts), max(h.last_day for h in forecasts)
    raise InputError(
        f"study {inputs.study.name} has no complete forecast for {days}. {cause}Forecasts issued by "
        f"{inputs.study.deadline:%H:%M} on the day before run from {day_text(start)} to {day_text(end)}"
    )
