"""Publication: a day's reserves become a record, together with all that explains them."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from importlib.metadata import version
from typing import Any

import numpy as np

from flexreserve.arrays import Columns, join, row_count, take, texts
from flexreserve.chain.zone import Sizing
from flexreserve.evaluation.drift import RECENT_DAYS, Recent, recent_coverage
from flexreserve.local_days import day_text, month_of
from flexreserve.sizing.series import first_history_day
from flexreserve.sizing.steps import lead_in_days, refit_day
from flexreserve.store import published
from flexreserve.tasks.stage import stage
from flexreserve.tasks.zone import StoredZone, stage_of

_FORECAST_COLUMNS = ("resource", "time", "forecast_mw", "issue_time", "bands")
_SHOWN_OF_FIT = ("variable", "criterion", "scores", "correlations")
_VERSION = version("flexreserve")


@stage
def publish(zones: list[StoredZone]) -> list[StoredZone]:
    """Add a revision for each day whose inputs, settings or figures changed."""
    for zone in zones:
        (sizing,) = zone.sizings
        root, days = zone.cache.root, sizing.sizeable(zone.epoch.days)
        for day, recent in zip(days, _recent(zone, sizing, days) if days else [], strict=True):
            day_key = stage_of(sizing.reserves).keys[day]
            revision, new = (
                published.current(root, zone.study.name, zone.name, date.fromordinal(day), day_key),
                False,
            )
            if revision is None:
                record = {"key": day_key, **_record(zone, sizing, day), "recent": recent and asdict(recent)}
                revision, new = published.publish(root, record, _tables(zone, sizing, day))
            zone.revisions.setdefault(day, (revision.number, new))
            zone.recent = recent
    return list(zones)


def _recent(zone: StoredZone, sizing: Sizing, days: Sequence[int]) -> list[Recent | None]:
    """For each day, how the same settings did on the latest days whose actuals it knew."""
    series, known = zone.checked.clean, sizing.days_to_size
    sized, reserves = series[np.isin(series.clock.day, known)], join(list(sizing.reserves.read(known)))
    up_mw, down_mw, errors_mw = reserves["up_mw"], reserves["down_mw"], sized.net_errors_mw()
    ends = (day - zone.study.actuals_lag_days for day in days)
    return [
        recent_coverage(sized.clock.day[rows], up_mw[rows], down_mw[rows], errors_mw[rows], sizing.study.rule)
        for rows in (sized.clock.rows(last - RECENT_DAYS + 1, last) for last in ends)
    ]


def _record(zone: StoredZone, sizing: Sizing, day: int) -> dict[str, Any]:
    study, oldest, cut_off = (
        sizing.study,
        day - lead_in_days(sizing.study),
        day - sizing.study.actuals_lag_days,
    )
    files = {
        own.file: own.sha256 for own in zone.origins if own.first <= day and own.last >= month_of(oldest)
    }
    checks = next(sizing.checks.read([day]))
    capacity_mw = study.model_dump(mode="json", include={"capacity_mw": {zone.name}})["capacity_mw"]
    return {
        "study": study.name,
        "zone": zone.name,
        "day": day_text(day),
        "version": _VERSION,
        "settings": study.sizing_record(),
        "capacity_mw": capacity_mw.get(zone.name, {}),
        "inputs": [{"file": file, "sha256": sha256} for file, sha256 in files.items()],
        "data_digest": zone.digests.window(oldest, cut_off, day),
        "history": [day_text(first_history_day(day, study)), day_text(cut_off)],
        "fit_day": day_text(refit_day(day)),
        "fit": {
            name: {item: model[item] for item in _SHOWN_OF_FIT if item in model}
            for name, model in next(sizing.fits.read([refit_day(day)])).items()
        },
        "checks": [
            {
                name: cell if cell == cell else None
                for name, cell in zip(checks, row, strict=True)
                if name != "day"
            }
            for row in zip(*(column.tolist() for column in checks.values()), strict=True)
        ],
    }


def _tables(zone: StoredZone, sizing: Sizing, day: int) -> dict[str, list[Columns]]:
    series = zone.checked.clean[zone.checked.clean.clock.rows(day, day)]
    month = next(stage_of(zone.resampled).read([month_of(day)]))
    forecasts = take(
        {name: month[name] for name in _FORECAST_COLUMNS}, np.isin(month["time"], series.clock.time)
    )
    forecasts["forecast_mw"] = np.concatenate([own.forecast_mw for own in series.resources.values()])
    distributions = []
    for name, results in (("density", sizing.densities), ("convolve", sizing.nets)):
        columns = next(stage_of(results).read([day]))
        distributions.append(columns | {"stage": texts(name, row_count(columns))})
    return {
        "reserves": list(sizing.reserves.read([day])),
        "distributions": distributions,
        "forecasts": [forecasts],
    }
