"""Sizing: the rule applied to each day's net-load distributions. Only this stage reads the rule."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from flexreserve.errors import RunError
from flexreserve.sizing.density import NET
from flexreserve.sizing.methods import METHODS
from flexreserve.sizing.walk import size_days, with_track_days
from flexreserve.store.cache import Stage
from flexreserve.store.codec import columns_densities
from flexreserve.store.keys import key
from flexreserve.store.tables import join
from flexreserve.study import Study
from flexreserve.tasks.job import Loaded, stage


@stage
def size(data: Loaded, days: Sequence[int], nets: Stage, study: Study) -> Stage:
    """Reserves and risks. None is stored unless all pass the output suite."""
    span, rule = METHODS[study.method].calibration_days, study.rule
    limits = rule.short_share, rule.long_share, rule.risk_short_mw, rule.risk_long_mw

    def day_key(day: int) -> str:
        track = [nets.refs[past].key for past in with_track_days([day], study) if past in nets.refs]
        outcomes = data.digests.window(day - span, day - study.actuals_lag_days, day) if span else None
        return key(limits, track, outcomes)

    labels = {"method": study.method, "rule": rule.describe()}
    done = Stage(data.cache, "size", data.zone, {day: day_key(day) for day in days}, **labels)
    if done.missing:
        from flexreserve.expectations.outputs import unmet_by_reserves

        needed = [day for day in with_track_days(done.missing, study) if day in nets.refs]
        loaded = {
            day: columns_densities(columns)[NET]
            for day, columns in zip(needed, nets.read(needed), strict=True)
        }
        sized = size_days(data.series, done.missing, loaded, study)
        intervals = int(np.isin(data.series.clock.day, done.missing).sum())
        if unmet := unmet_by_reserves(pd.DataFrame(join(list(sized.values()))), intervals):
            raise RunError(f"the reserves failed the output checks. Expected: {'; '.join(unmet)}")
        done.fill(lambda items: (sized[day] for day in items))
    return done
