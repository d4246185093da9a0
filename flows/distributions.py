"""The chain for demand curves and scenarios. As in a dry run, it needs no server and only reads the cache."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from flexreserve.chain import plan, scenarios
from flexreserve.chain.figures import sized_days
from flexreserve.chain.job import Job
from flexreserve.chain.keepers import InStore
from flexreserve.chain.order import SIZING, names
from flexreserve.chain.stage import Chain
from flexreserve.errors import InputError
from flexreserve.exports.basis import Basis, as_backtested
from flexreserve.exports.requirements import pick_zone
from flexreserve.figure.merging import after_all
from flexreserve.figure.zone_day import ZoneDay
from flexreserve.flows.day_ahead import checked
from flexreserve.flows.workers import Work
from flexreserve.local_days import day_text
from flexreserve.store.cache import Cache
from flexreserve.study import Study, load_study
from flexreserve.tasks.batch import Errand, nothing


class _Checked(NamedTuple):
    study: Study
    cache: Cache
    jobs: list[Job]  # of the chosen zones
    updates: list[Job]  # of the same in each of the day's later runs


@contextmanager
def unpublished(basis: Basis) -> Iterator[tuple[Study, Iterator[ZoneDay]]]:
    """The study, and each zone's days as a backtest sizes them."""
    with _checked(basis, past=False) as found:
        yield found.study, _sized(found, basis)


def scenarios_of(basis: Basis, count: int, seed: int) -> tuple[Study, list[ZoneDay], scenarios.Scenarios]:
    """The study, its one day's distributions, and scenarios of them."""
    (day,) = basis.days
    days = list(basis.published())
    scenarios.require_draws(count, seed, sum(len(sized.clock) for sized in days) or 1)
    with _checked(basis, past=True) as found:
        scenarios.require_draws(count, seed, len(found.jobs) * 1440 // (found.study.step_minutes or 60) or 1)
        finish = partial(scenarios.past_levels, day=day)
        levels = Work().through("Modelling", Errand(found.cache, ()), [(job, finish) for job in found.jobs])
        days = days or [sized.with_grounds_loaded() for sized in _sized(found, basis)]
    pasts = dict(zip((job.name for job in found.jobs), levels, strict=True))
    return found.study, days, scenarios.draw(days, pasts, count, seed)


@contextmanager
def _checked(basis: Basis, *, past: bool) -> Iterator[_Checked]:
    """With `past`, the days that scenarios learn their dependence from are planned too."""
    assert basis.study is not None
    study, folder = load_study(basis.study, **basis.settings)
    with tempfile.TemporaryDirectory() as scratch:
        cache, work = Cache(basis.root, Path(scratch)), Work()
        inputs, jobs = checked(cache, [study], folder, basis.days, work, scenarios.recent_days(study) * past)
        # A published zone stands whatever has become of its inputs: they only give its history.
        if not basis.revisions:
            _require_sized(jobs, basis)
        later = inputs.study.updates if basis.updated else []
        updates = [
            job for update in later for job in checked(cache, [update], folder, basis.days, work, 0)[1]
        ]
        work.confirm_checks()
        chosen = [[job for job in run if job.name in (basis.zones or [job.name])] for run in (jobs, updates)]
        yield _Checked(inputs.study, cache, *chosen)


def _require_sized(jobs: Sequence[Job], basis: Basis) -> None:
    known = list(dict.fromkeys(job.name for job in jobs))
    chosen = [pick_zone(known, name) for name in basis.zones] or known
    for name, _, day, reason in plan.failures(jobs, basis.days):
        if name in (*chosen, plan.ALL_ZONES):
            raise InputError(f"{day_text(day)} cannot be sized. {name}: {reason}")


def _sized(found: _Checked, basis: Basis) -> Iterator[ZoneDay]:
    """With one area's days in memory at a time."""
    errand, jobs = Errand(found.cache, names(SIZING)), [*found.jobs, *found.updates]
    Work().through("Sizing", errand, [(job, nothing) for job in jobs])
    for name in dict.fromkeys(job.name for job in found.jobs):
        chains = [Chain(job, InStore(found.cache)) for job in jobs if job.name == name]
        runs = (day for chain in chains for day in sized_days(chain, chain.sizing.days_to_deliver))
        yield from as_backtested(iter(after_all(day.with_grounds_loaded() for day in runs)), basis)
