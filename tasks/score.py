"""Scoring: where a backtest ends, in place of publication."""

import numpy as np
import pandas as pd

from flexreserve.arrays import join
from flexreserve.chain.zone import Sizing
from flexreserve.evaluation.tally import tally
from flexreserve.sizing.series import ZoneSeries
from flexreserve.sizing.settings import Rule
from flexreserve.store.codec import dates
from flexreserve.tasks.stage import stage
from flexreserve.tasks.zone import StoredZone


@stage
def score(zones: list[StoredZone]) -> list[StoredZone]:
    """Under each rule, the methods' reserves against the actuals as last revised."""
    for zone in zones:
        series = zone.revised.clean(zone.revised.months) if zone.revised else zone.checked.clean
        frames: dict[Rule, list[pd.DataFrame]] = {}
        for sizing in zone.sizings:
            if days := sizing.days_to_deliver:
                frames.setdefault(sizing.study.rule, []).append(_beside_errors(series, sizing, days))
        zone.tallies = {
            rule: tally(pd.concat(own, ignore_index=True), zone.study.timezone)
            for rule, own in frames.items()
        }
    return list(zones)


def _beside_errors(series: ZoneSeries, sizing: Sizing, days: list[int]) -> pd.DataFrame:
    sized = series[np.isin(series.clock.day, days)]
    frame = pd.DataFrame(join(list(sizing.reserves.read(days))))
    frame["time"], frame["day"] = frame["time"].dt.tz_localize("UTC"), dates(sized.clock.day)
    return frame.assign(zone=series.zone, method=sizing.study.method, errors_mw=list(sized.net_errors_mw()))
