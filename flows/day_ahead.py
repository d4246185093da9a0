"""The daily run."""

from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from prefect import flow
from prefect.runtime import flow_run

from flexreserve.errors import InputError
from flexreserve.flows import outputs
from flexreserve.flows import parameters as form
from flexreserve.flows.operation import announcing_failure, publish_days, require_success
from flexreserve.inputs.survey import day_range
from flexreserve.report.run import Run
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
    study: form.StudyPath,
    day: date | None = None,
    timezone: form.Timezone = None,
    method: form.Method = None,
    coverage: form.Coverage = None,
    risk_short_mw: form.RiskShort = None,
    risk_long_mw: form.RiskLong = None,
    sources: form.Sources = None,
    deviation: form.Deviation = None,
    store: form.Store = None,
    out: form.Out = None,
    dask: form.Dask = None,
) -> Run:
    """Size and publish one delivery day. A parameter left empty takes the study's setting.

    Args:
        day: The delivery day. Default: the day after the run's scheduled time.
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
        return require_success(publish_days(settings, folder, store_root(store), day_range(day, day), target))
