"""Experiment 2: each way to choose the variable, with each way to choose the sample."""

from collections.abc import Iterable
from typing import get_args

import pandas as pd

from flexreserve.evaluation.experiments.splits import (
    choose_variables,
    learnt_errors,
    mean_over_splits,
    random_split,
    sized,
    split_sums,
)
from flexreserve.evaluation.scores import mean_over_zones
from flexreserve.sizing.history import Sampling
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import Binning, Criterion, Rule, Settings

CRITERIA: tuple[Criterion, ...] = ("correlation", "nmi")
_METHODS = {
    (criterion, binning): f"{criterion} {binning}" for criterion in CRITERIA for binning in get_args(Binning)
}


def ablation(series: ZoneSeries, settings: Settings, splits: Iterable[int], seed: int = 0) -> pd.DataFrame:
    """A tally's sums for each numbered `split` and each `method`, such as "nmi B3"."""
    k = settings.neighbours(series.clock.step_minutes)
    rows = []
    for number in splits:
        split = random_split(series, seed, number)
        for criterion in CRITERIA:
            variables = choose_variables(split.learning, criterion)
            for binning in get_args(Binning):
                errors = learnt_errors(split, variables, Sampling(k, binning, settings.bins))
                names = {"zone": series.zone, "method": _METHODS[criterion, binning], "split": number}
                rows.append(names | split_sums(split, sized(errors, settings.rule)))
    return pd.DataFrame(rows)


def ablation_tables(sums: pd.DataFrame, rule: Rule) -> dict[str, pd.DataFrame]:
    """`summary` and `by_zone`. NARR is relative to each zone's largest ARR."""
    by_zone = mean_over_splits(sums, rule).drop(columns="relative_cost")
    tables = {"summary": mean_over_zones(by_zone), "by_zone": by_zone}
    for table in tables.values():
        table["criterion"] = table["method"].map(
            {name: criterion for (criterion, _), name in _METHODS.items()}
        )
        table["binning"] = table["method"].map({name: binning for (_, binning), name in _METHODS.items()})
    return tables
