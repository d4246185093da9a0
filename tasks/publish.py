"""Publication: a day's reserves become a record, together with all that explains them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import date
from importlib.metadata import version
from typing import Any

import numpy as np

from flexreserve.evaluation.drift import Recent
from flexreserve.local_days import day_text, month_of
from flexreserve.sizing.series import first_history_day
from flexreserve.sizing.walk import lead_in_days, refit_day
from flexreserve.store import published
from flexreserve.store.cache import Stage
from flexreserve.store.codec import columns_frame, texts
from flexreserve.store.tables import Columns, join, row_count, take
from flexreserve.study import Study
from flexreserve.tasks.density import fits_for
from flexreserve.tasks.job import Loaded, stage

_FORECAST_COLUMNS = ("resource", "time", "forecast_mw", "issue_time", "bands")
_SHOWN_OF_FIT = ("variable", "criterion", "scores", "correlations")


@stage
def publish(
    data: Loaded,
    days: Sequence[int],
    stages: Mapping[str, Stage],
    recent: Mapping[int, Recent | None],
    study: Study,
) -> dict[int, tuple[int, bool]]:
    """Add a revision for each day whose inputs or settings changed. Returns (number, is new) per day."""
    root, outcome = data.cache.root, {}
    for day in days:
        day_key = stages["size"].refs[day].key
        if same := published.current(root, study.name, data.zone, date.fromordinal(day), day_key):
            outcome[day] = same.number, False
            continue
        parts = {name: next(stages[name].read([day])) for name in ("check", "density", "convolve", "size")}
        distributions = [
            parts[name] | {"stage": texts(name, row_count(parts[name]))} for name in ("density", "convolve")
        ]
        tables = {
            "reserves": [parts["size"]],
            "distributions": distributions,
            "forecasts": [_forecasts(data, day)],
        }
        score = recent[day]
        record = {
            "study": study.name,
            "zone": data.zone,
            "day": day_text(day),
            "key": day_key,
            "version": version("flexreserve"),
            "settings": study.sizing_record(),
            "capacity_mw": study.model_dump(mode="json", include={"capacity_mw"})["capacity_mw"].get(
                data.zone, {}
            ),
            "inputs": _inputs(data, day, study),
            "history": [day_text(first_history_day(day, study)), day_text(day - study.actuals_lag_days)],
            "fit_day": day_text(refit_day(day)),
            "fit": {
                name: {item: model[item] for item in _SHOWN_OF_FIT if item in model}
                for name, model in fits_for(stages["select"], [day])[0].items()
            },
            "checks": _checks(parts["check"]),
            "recent": asdict(score) if score else None,
        }
        revision, new = published.publish(root, record, tables)
        outcome[day] = revision.number, new
    return outcome


def _forecasts(data: Loaded, day: int) -> Columns:
    clock, month = data.series.clock, month_of(day)
    rows, blocks = clock.rows(day, day), []
    for name, refs in data.data.resampled.items():
        columns = next(data.cache.read([refs[month]]))
        block = take(
            {column: columns[column] for column in _FORECAST_COLUMNS},
            np.isin(columns["time"], clock.time[rows]),
        )
        blocks.append(block | {"forecast_mw": data.series.resources[name].forecast_mw[rows]})
    return join(blocks)


def _inputs(data: Loaded, day: int, study: Study) -> list[dict[str, str]]:
    oldest = month_of(day - lead_in_days(study))
    return list(
        {
            about["file"]: about for about, first, last in data.data.files if first <= day and last >= oldest
        }.values()
    )


def _checks(columns: Columns) -> list[dict[str, Any]]:
    results = columns_frame(columns).drop(columns="day")
    rows = results.astype(object).where(results.notna(), None).to_dict("records")
    return [{str(name): value for name, value in row.items()} for row in rows]
