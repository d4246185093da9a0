"""Selection: each week's explanatory variables, or model fit."""

from flexreserve.chain import stages
from flexreserve.sizing.methods import METHODS
from flexreserve.store.codec import columns_fit, fit_columns
from flexreserve.store.keys import code_version, key
from flexreserve.tasks.stage import stage
from flexreserve.tasks.zone import StoredZone


@stage
def select(zones: list[StoredZone]) -> list[StoredZone]:
    """The fits that the days use, each from what was known for its Monday."""
    for zone in zones:
        for sizing in zone.sizings:
            study = sizing.study
            reads = METHODS[study.method].reads(study, study.step_minutes or 60)
            settings = study.method, reads, code_version("sizing", "chain", "store")
            keys = {monday: key(settings, zone.view_key(monday, study)) for monday in sizing.mondays}
            sizing.fits = zone.stored("select", keys, fit_columns, columns_fit, method=study.method)
            stages.select(zone, sizing)
    return list(zones)
