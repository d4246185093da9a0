"""How the figures that a run's settings give have done on the last days, floors and blocks included."""

from collections.abc import Sequence

import numpy as np

from flexreserve.arrays import Columns, Floats, join
from flexreserve.chain.stage import Chain, loaded_once
from flexreserve.chain.stages.hold import last_stage
from flexreserve.chain.stages.series import clean
from flexreserve.evaluation.drift import RECENT_DAYS, Recent, recent_coverage
from flexreserve.sizing.series import ZoneSeries, leads, without_actuals

_DAYS_SHOWN = 5


@loaded_once
def _replayed(chain: Chain) -> tuple[ZoneSeries, Columns]:
    """The days that the run sizes, and their figures. An update has none for intervals that had begun."""
    series, days = clean(chain), chain.sizing.days_to_size
    series = series[series.clock.rows(days[0], days[-1])]
    series = series[np.isin(series.clock.day, days)]
    figures = join(list(chain.results(last_stage(chain.study), days)))
    for name in ("up_mw", "down_mw"):
        figures[name][leads(series.clock, chain.study) < 0] = np.nan
    return series, figures


def _known_errors_mw(chain: Chain, day: int, rows: slice) -> Floats:
    series, _ = _replayed(chain)
    return without_actuals(series[rows], day - chain.study.actuals_lag_days + 1).net_errors_mw()


def recent_outcomes(chain: Chain, days: Sequence[int]) -> list[Recent | None]:
    """For each day, the outcome on the latest days whose actuals it knew."""
    (series, figures), study, found = _replayed(chain), chain.study, []
    for day in days:
        rows = series.clock.rows(day - study.newest_lag_days - RECENT_DAYS + 1, day - study.newest_lag_days)
        up_mw, down_mw = figures["up_mw"][rows], figures["down_mw"][rows]
        errors_mw = np.where(np.isnan(up_mw)[:, None], np.nan, _known_errors_mw(chain, day, rows))
        raised = study.adds_terms and any(
            (figures[f"{side}_mw"][rows] > figures[f"errors_{side}_mw"][rows]).any()
            for side in ("up", "down")
        )
        found.append(
            recent_coverage(series.clock.day[rows], up_mw, down_mw, errors_mw, study.rule, raised=raised)
        )
    return found


def trace_before(chain: Chain, day: int) -> Columns:
    """The figures of the last few days, with the range of each interval's known errors."""
    series, figures = _replayed(chain)
    rows = series.clock.rows(day - chain.study.actuals_lag_days - _DAYS_SHOWN + 1, day - 1)
    errors_mw = _known_errors_mw(chain, day, rows)
    return {
        **{name: figures[name][rows].copy() for name in ("time", "up_mw", "down_mw")},
        "lowest_mw": np.fmin.reduce(errors_mw, axis=1),
        "highest_mw": np.fmax.reduce(errors_mw, axis=1),
    }
