"""The paper's five experiments. Each reads the daily run's checked inputs, and publishes nothing."""

from datetime import date
from functools import partial
from typing import Literal

from prefect import Flow, flow
from prefect.runtime import flow_run

from flexreserve.evaluation.experiments.ablation import ablation
from flexreserve.evaluation.experiments.comparison import comparison
from flexreserve.evaluation.experiments.entropy import daily_entropy
from flexreserve.evaluation.experiments.independence import independence
from flexreserve.evaluation.experiments.mixes import source_mixes
from flexreserve.flows import parameters as form
from flexreserve.flows.experiment_runs import checked_study
from flexreserve.report.charts import system_first
from flexreserve.report.experiments.ablation import write_ablation_report
from flexreserve.report.experiments.comparison import write_comparison_report
from flexreserve.report.experiments.entropy import write_entropy_report
from flexreserve.report.experiments.independence import write_independence_report
from flexreserve.report.experiments.mixes import write_mixes_report
from flexreserve.report.page import Report
from flexreserve.study import study_name
from flexreserve.tasks.experiment import measure, measure_splits

# Quantiles describe an interval's mean, so the experiments on them are about uncertainty.
_FROM_QUANTILES = {"sources": "PPP", "deviation": "uncertainty"}


def _run_name() -> str:
    return f"{study_name(flow_run.parameters['study'])} {flow_run.flow_name}"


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
    with checked_study(
        study, store, (first_day, last_day), timezone=timezone, dask=dask, sources="DDD"
    ) as checked:
        pairs = checked.each_zone(zones, measure, experiment=independence)
        return checked.report("independence", out, write_independence_report, pairs)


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
    settings = {"timezone": timezone, "dask": dask, "coverage": coverage, "sources": "DDD"}
    with checked_study(study, store, (first_day, last_day), **settings) as checked:
        sums = checked.each_zone(zones, measure_splits, experiment=ablation, splits=splits, seed=seed)
        return checked.report("ablation", out, write_ablation_report, sums, checked.study.rule)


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
    """Static, Gaussian and k-NN reserves over random splits by day, and the Gaussian's error in risk."""
    settings = {"timezone": timezone, "dask": dask, "coverage": coverage, "sources": "DDD"}
    with checked_study(study, store, (first_day, last_day), **settings) as checked:
        sums = checked.each_zone(zones, measure_splits, experiment=comparison, splits=splits, seed=seed)
        return checked.report("comparison", out, write_comparison_report, sums, checked.study.rule, reference)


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
    with checked_study(
        study, store, (first_day, last_day), timezone=timezone, dask=dask, **_FROM_QUANTILES
    ) as checked:
        daily = checked.each_zone(zones, measure, experiment=partial(daily_entropy, settings=checked.study))
        return checked.report("entropy", out, write_entropy_report, daily)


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
    """Five mixes of sources under risk ceilings, by default for the system on its most uncertain day."""
    settings = {
        "timezone": timezone,
        "dask": dask,
        "risk_short_mw": risk_short_mw,
        "risk_long_mw": risk_long_mw,
    }
    with checked_study(study, store, (first_day, last_day), **settings, **_FROM_QUANTILES) as checked:
        experiment = partial(source_mixes, settings=checked.study, day=day)
        intervals = checked.each_zone(
            [zone or system_first(checked.zones)[0]], measure, experiment=experiment
        )
        return checked.report("mixes", out, write_mixes_report, intervals)


EXPERIMENTS: dict[str, Flow[..., Report]] = {
    "independence": independence_experiment,
    "ablation": ablation_experiment,
    "comparison": comparison_experiment,
    "entropy": entropy_experiment,
    "mixes": mixes_experiment,
}
