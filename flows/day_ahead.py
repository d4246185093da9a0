"""The daily run."""

from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from prefect import flow
from prefect.runtime import flow_run

from flexreserve.errors import InputError
from flexreserve.flows import outputs
from flexreserve.flows.operation import announcing_failure, publish_days, require_success
from flexreserve.inputs.survey import day_range
from flexreserve.report.run import Run
from flexreserve.sizing.settings import Deviation, MethodName, Sources
from flexreserve.store.layout import store_root
from flexreserve.study import load_study, study_name


def delivery_day(scheduled: datetime, timezone: str) -> date:
    """The local day after the one that a run was scheduled for, however late it starts."""
    return scheduled.astimezone(ZoneInfo(timezone)).date() + timedelta(days=1)


def _run_name() -> str:
    given = flow_run.parameters
    try:
        study, _ = load_study(
            Path(given["study"]), timezone=given.get("timezone"), sources=given.get("sources")
        )
    except InputError:
        return f"{study_name(given['study'])} day-ahead"  # the run itself reports the cause
    return f"{study.name} {given.get('day') or delivery_day(flow_run.scheduled_start_time, study.timezone)}"


@flow(name="day_ahead", flow_run_name=_run_name)
def day_ahead(
    study: str,
    day: date | None = None,
    timezone: str | None = None,
    method: MethodName | None = None,
    coverage: float | None = None,
    risk_short_mw: float | None = None,
    risk_long_mw: float | None = None,
    sources: Sources | None = None,
    deviation: Deviation | None = None,
    store: str | None = None,
    out: str | None = None,
    dask: str | None = None,
) -> Run:
    """Size and publish one delivery day. A parameter left empty takes the study's setting.

    Args:
        study: A study folder or its study.toml.
        day: The delivery day. Default: the day after the run's scheduled time.
        timezone: The time zone of the delivery day, such as Europe/Berlin.
        method: The sizing method.
        coverage: The share of intervals to cover, such as 0.9.
        risk_short_mw: Ceiling on the expected MW above the upward reserve.
        risk_long_mw: Ceiling on the expected MW below the downward reserve.
        sources: For load, wind and solar: P from probabilistic forecasts, D from history.
        deviation: What the reserves cover.
        store: The store's folder.
        out: The folder for reserves.csv.
        dask: "local", or a Dask scheduler's address.
    """
    with announcing_failure(study):
        rule = {"coverage": coverage, "risk_short_mw": risk_short_mw, "risk_long_mw": risk_long_mw}
        settings, folder = load_study(
            Path(study),
            timezone=timezone,
            method=method,
            sources=sources,
            deviation=deviation,
            dask=dask,
            **rule,
        )
        day = day or delivery_day(flow_run.scheduled_start_time, settings.timezone)
        target = outputs.output_folder(out, settings, str(day))
        run = publish_days(settings, folder, store_root(store), day_range(day, day), target)
        outputs.write_page(run)
        return require_success(run)
