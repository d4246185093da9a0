"""Selection: each week's explanatory variables, or model fit."""

from collections.abc import Sequence

from flexreserve.sizing.methods import METHODS
from flexreserve.sizing.walk import fit_week, refit_day
from flexreserve.store.cache import Stage
from flexreserve.store.codec import fit_columns
from flexreserve.store.keys import code_version, key
from flexreserve.study import Study
from flexreserve.tasks.job import Loaded, stage


@stage
def select(data: Loaded, days: Sequence[int], study: Study) -> Stage:
    """The fits that the days use, each from what was known for its Monday."""
    reads = METHODS[study.method].reads(study, data.series.clock.step_minutes)
    settings = study.method, reads, code_version("sizing", "store")
    keys = {monday: key(settings, data.view_key(monday, study)) for monday in set(map(refit_day, days))}
    done = Stage(data.cache, "select", data.zone, keys, method=study.method)
    done.fill(lambda items: (fit_columns(monday, fit_week(data.series, monday, study)) for monday in items))
    return done
