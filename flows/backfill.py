"""Publishing past days."""

from datetime import date
from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run

from flexreserve.flows import outputs
from flexreserve.flows.operation import announcing_failure, publish_days, require_success
from flexreserve.inputs.survey import day_range
from flexreserve.report.run import Run
from flexreserve.sizing.settings import Deviation, MethodName, Sources
from flexreserve.store.layout import store_root
from flexreserve.study import load_study, study_name


def range_name() -> str:
    given = flow_run.parameters
    return f"{study_name(given['study'])} {given['first_day']} to {given['last_day']}"


@flow(name="backfill", flow_run_name=range_name)
def backfill(
    study: str,
    first_day: date,
    last_day: date,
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
    """Publish each day of a range as its daily run would have, unless its inputs have not changed.

    The other parameters are those of day_ahead; one left empty takes the study's setting.

    Args:
        study: A study folder or its study.toml.
        first_day: The first delivery day.
        last_day: The last delivery day.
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
        target = outputs.output_folder(out, settings, f"backfill-{first_day}-{last_day}")
        return require_success(
            publish_days(settings, folder, store_root(store), day_range(first_day, last_day), target)
        )
