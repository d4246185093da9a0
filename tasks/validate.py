"""Validation: the rows to set aside in each month, and whether each delivery day can be sized."""

from collections.abc import Sequence

import numpy as np

from flexreserve.inputs.checks import ROW_CHECKS, active
from flexreserve.inputs.faults import CONTEXT_DAYS, failed_rows, row_measures
from flexreserve.inputs.readiness import always_learns, check_days
from flexreserve.local_days import local_months, month_of, months
from flexreserve.sizing.series import SYSTEM, first_history_day
from flexreserve.store.cache import Stage
from flexreserve.store.codec import frame_columns
from flexreserve.store.keys import DayDigests, code_version, key
from flexreserve.store.tables import take
from flexreserve.study import Study
from flexreserve.tasks.job import Loaded, ZoneData, stage


@stage
def validate_rows(data: ZoneData) -> ZoneData:
    """Run the suite on readings over the months that have not had it."""
    study = data.study
    capacity = str(study.capacity_mw if data.zone == SYSTEM else study.capacity_mw.get(data.zone))
    settings = data.zone, list(data.resampled), capacity, study.skip_checks, code_version("inputs", "store")
    keys = {
        month: key(settings, month, data.keys_of([month_of(month - 1), month]))
        for month in data.months[1:]
        if any(month in refs for refs in data.resampled.values())
    }
    done = Stage(data.cache, "validate", data.zone, keys)
    if done.missing:
        from flexreserve.expectations.inputs import judge

        measures = row_measures(data.raw(months(done.missing[0] - 1, done.missing[-1])))
        measures = measures[np.isin(local_months(measures["day"].to_numpy()), done.missing)]
        failed = failed_rows(measures, judge(measures, active(ROW_CHECKS, study.skip_checks)))
        columns, month_of_row = frame_columns(failed), local_months(failed["day"].to_numpy())
        done.fill(lambda items: (take(columns, month_of_row == month) for month in items))
    data.validated = done.refs
    data.counts.add(done.counts)
    return data


@stage
def validate_days(data: Loaded, days: Sequence[int], study: Study) -> Stage:
    """Run the suite on delivery days over those that have not had it."""
    checked, lag = data.checked, study.actuals_lag_days
    digests = DayDigests(checked.raw)
    learns = [always_learns(name, study) for name in checked.raw.resources]
    settings = learns, study.skip_checks, code_version("inputs", "store")
    keys = {
        day: key(settings, digests.window(first_history_day(day, study) - CONTEXT_DAYS + 1, day - lag, day))
        for day in days
    }
    done = Stage(data.cache, "check", data.zone, keys)
    if done.missing:
        from flexreserve.expectations.inputs import judge

        results = check_days(checked.raw, checked.clean, checked.failed, done.missing, study, study, judge)
        columns, day_of_row = frame_columns(results), results["day"].to_numpy()
        done.fill(lambda items: (take(columns, day_of_row == day) for day in items))
    return done
