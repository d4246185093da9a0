"""The paper's five experiments. Each reads the daily run's checked inputs, and publishes nothing."""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Literal

import pandas as pd
from prefect import Flow, flow
from prefect.runtime import flow_run

from flexreserve import progress
from flexreserve.evaluation.experiments.ablation import ablation
from flexreserve.evaluation.experiments.comparison import comparison
from flexreserve.evaluation.experiments.entropy import daily_entropy
from flexreserve.evaluation.experiments.independence import independence
from flexreserve.evaluation.experiments.mixes import source_mixes
from flexreserve.flows import parameters as form
from flexreserve.flows.experiment_runs import Experiment, run_experiment
from flexreserve.report.experiments.ablation import write_ablation_report
from flexreserve.report.experiments.comparison import write_comparison_report
from flexreserve.report.experiments.entropy import write_entropy_report
from flexreserve.report.experiments.independence import write_independence_report
from flexreserve.report.experiments.mixes import write_mixes_report
from flexreserve.report.page import Report
from flexreserve.study import study_name

# Quantiles describe an interval's mean, so the experiments on them are about uncertainty.
_FROM_QUANTILES = {"sources": "PPP", "deviation": "uncertainty"}


def _run_name() -> str:
    return f"{study_name(flow_run.parameters['study'])} {flow_run.flow_name}"


def _over(experiment: Callable[..., pd.DataFrame], splits: int, seed: int) -> Experiment:
    return lambda series, study: experiment(series, study, progress.steps(splits), seed)


@flow(name="experiment-independence", flow_run_name=_run_name)
def independence_experiment(
    study: form.StudyPath,
    first_day: form.From = None,
    last_day: form.To = None,
    zones: form.Zones = None,
    timezone: form.Timezone = None,
    store: form.Store = None,
    out: form.Out = None,
    dask: form.Dask = None,
) -> Report:
    """Correlation and NMI between the resources' errors, in each zone."""
    return run_experiment(
        "independence",
        locals(),
        lambda series, _: independence(series),
        write_independence_report,
        sources="DDD",
    )


@flow(name="experiment-ablation", flow_run_name=_run_name)
def ablation_experiment(
    study: form.StudyPath,
    first_day: form.From = None,
    last_day: form.To = None,
    zones: form.Zones = None,
    splits: form.Splits = 20,
    seed: form.Seed = 0,
    coverage: form.Coverage = None,
    timezone: form.Timezone = None,
    store: form.Store = None,
    out: form.Out = None,
    dask: form.Dask = None,
) -> Report:
    """Coverage and NARR of correlation and NMI with each of B0 to B3, over random splits by day."""
    return run_experiment(
        "ablation", locals(), _over(ablation, splits, seed), write_ablation_report, sources="DDD"
    )


@flow(name="experiment-comparison", flow_run_name=_run_name)
def comparison_experiment(
    study: form.StudyPath,
    first_day: form.From = None,
    last_day: form.To = None,
    zones: form.Zones = None,
    splits: form.Splits = 100,
    seed: form.Seed = 0,
    coverage: form.Coverage = None,
    reference: Literal["static", "gaussian", "knn"] | None = None,
    timezone: form.Timezone = None,
    store: form.Store = None,
    out: form.Out = None,
    dask: form.Dask = None,
) -> Report:
    """Static, Gaussian and k-NN reserves over random splits by day, and the Gaussian's error in risk.

    Args:
        reference: The method that NARR is relative to. Default: the one that holds most.
    """
    write = partial(write_comparison_report, reference=reference)
    return run_experiment("comparison", locals(), _over(comparison, splits, seed), write, sources="DDD")


@flow(name="experiment-entropy", flow_run_name=_run_name)
def entropy_experiment(
    study: form.StudyPath,
    first_day: form.From = None,
    last_day: form.To = None,
    zones: form.Zones = None,
    timezone: form.Timezone = None,
    store: form.Store = None,
    out: form.Out = None,
    dask: form.Dask = None,
) -> Report:
    """Each day's net-load entropy, with the most and least uncertain day."""
    return run_experiment("entropy", locals(), daily_entropy, write_entropy_report, **_FROM_QUANTILES)


@flow(name="experiment-mixes", flow_run_name=_run_name)
def mixes_experiment(
    study: form.StudyPath,
    first_day: form.From = None,
    last_day: form.To = None,
    zone: str | None = None,
    day: date | None = None,
    risk_short_mw: form.RiskShort = None,
    risk_long_mw: form.RiskLong = None,
    timezone: form.Timezone = None,
    store: form.Store = None,
    out: form.Out = None,
    dask: form.Dask = None,
) -> Report:
    """Five mixes of sources under risk ceilings, by default for the system on its most uncertain day.

    Args:
        zone: The area. Default: SYSTEM, or the only zone.
        day: The delivery day. Default: the most uncertain.
    """
    experiment = partial(source_mixes, day=day)
    return run_experiment("mixes", locals(), experiment, write_mixes_report, **_FROM_QUANTILES)


EXPERIMENTS: dict[str, Flow[..., Report]] = {
    "independence": independence_experiment,
    "ablation": ablation_experiment,
    "comparison": comparison_experiment,
    "entropy": entropy_experiment,
    "mixes": mixes_experiment,
}
