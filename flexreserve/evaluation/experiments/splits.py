"""The paper's protocol: learn from a random 70% of the days and score the rest.

A method then learns from days after those that it sizes, so it scores better than it would in operation.
A backtest does not have that advantage.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from flexreserve.arrays import Bools, Floats
from flexreserve.errors import InputError
from flexreserve.evaluation.scores import scores
from flexreserve.evaluation.tally import outcomes
from flexreserve.sizing.convolution import net_load
from flexreserve.sizing.distributions import Distributions
from flexreserve.sizing.history import Sampling, from_history, score_resource
from flexreserve.sizing.rules import reserves, shortfall_risk
from flexreserve.sizing.selection import best
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import Criterion, Rule

LEARNING_PERCENT = 70
MINIMUM_DAYS = 10


@dataclass(frozen=True)
class Split:
    """A series without the errors of some intervals, and what is to be scored in them."""

    learning: ZoneSeries
    scored: Bools  # (T,)
    errors_mw: Floats  # (scored intervals, J), of net load


def random_split(series: ZoneSeries, seed: int, number: int) -> Split:
    """The `number`-th seeded partition of the measured days. Zones with the same days split alike."""
    measured = np.isfinite(series.net_errors_mw()).any(axis=1)
    days = np.unique(series.clock.day[measured])
    if len(days) < MINIMUM_DAYS:
        raise InputError(
            f"{series.zone} has {len(days)} days with forecasts and actuals for every resource; "
            f"random splits need {MINIMUM_DAYS}. Give more history or a wider range of days."
        )
    shuffled = np.random.default_rng([seed, number]).permutation(days)
    held_out = np.isin(series.clock.day, shuffled[len(days) * LEARNING_PERCENT // 100 :])
    scored = held_out & measured
    return Split(without(series, held_out), scored, series.net_errors_mw()[scored])


def without(series: ZoneSeries, hidden: Bools) -> ZoneSeries:
    """The series with no errors to learn from in the `hidden` intervals."""
    resources = {
        name: resource.with_errors(np.where(hidden[:, None], np.nan, resource.errors_mw))
        for name, resource in series.resources.items()
    }
    return ZoneSeries(series.zone, series.clock, resources)


def choose_variables(series: ZoneSeries, criterion: Criterion) -> dict[str, str]:
    """Each resource's strongest explanatory variable."""
    parts = series.resources.items()
    return {name: best(score_resource(resource, series.clock, criterion)) for name, resource in parts}


def learnt_errors(split: Split, variables: Mapping[str, str], sampling: Sampling) -> Distributions:
    """Net-load error distributions for the scored intervals, from the other days' errors."""
    clock = split.learning.clock
    learn = partial(from_history, clock=clock, rows=split.scored, sampling=sampling)
    parts = split.learning.resources.items()
    return net_load(
        {name: learn(name, resource, chosen=variables[name]).errors for name, resource in parts},
        signs=split.learning.signs,
    )


def sized(errors: Distributions, rule: Rule) -> dict[str, Floats]:
    """Both reserves and the risks that they leave, one value per row of `errors`."""
    up_mw, down_mw = reserves(errors, rule)
    return {"up_mw": up_mw, "down_mw": down_mw} | risks(errors, up_mw, down_mw)


def risks(errors: Distributions, up_mw: Floats, down_mw: Floats) -> dict[str, Floats]:
    """What `errors` expects the given reserves to leave uncovered."""
    return {"risk_short_mw": shortfall_risk(errors, up_mw), "risk_long_mw": shortfall_risk(-errors, down_mw)}


def split_sums(split: Split, reserves_mw: Mapping[str, Floats]) -> dict[str, float]:
    """A tally's sums over the scored intervals. One value in `reserves_mw` stands for every interval."""
    count = len(split.errors_mw)
    columns = {**reserves_mw, **outcomes(split.errors_mw, reserves_mw["up_mw"], reserves_mw["down_mw"])}
    return {"intervals": count} | {name: float(values.mean() * count) for name, values in columns.items()}


def mean_over_splits(sums: pd.DataFrame, rule: Rule, reference: str | None = None) -> pd.DataFrame:
    """Scores by zone and method over all splits, with coverage's 5th and 95th percentile among them."""
    each = scores(sums, rule, ["split"]).groupby(["zone", "method"])["coverage"]
    spread = pd.DataFrame({"coverage_p5": each.quantile(0.05), "coverage_p95": each.quantile(0.95)})
    return scores(sums, rule, reference=reference).join(spread, on=["zone", "method"])
