"""Which zones and days the plan sizes. The expected days are counted by hand."""

from datetime import date

import pandas as pd

from flexreserve.chain.in_memory import as_study, checked
from flexreserve.chain.plan import ALL_ZONES, failures
from flexreserve.inputs.grid import Grid
from flexreserve.inputs.survey import day_range, survey
from flexreserve.readers.tables.long_or_wide import from_frame
from flexreserve.sizing.settings import Settings
from tests.grids import TIMEZONE, make_grid, on


def planned(forecasts, actuals, first, last, method="knn"):
    study = as_study(Grid(timezone=TIMEZONE, step_minutes=60, fine_minutes=60), Settings(method=method))
    rows = pd.concat([from_frame(forecasts, "forecast", TIMEZONE), from_frame(actuals, "actual", TIMEZONE)])
    return checked(rows, survey(rows, study, 2), study, day_range(first, last))


def test_a_stopped_zone_stops_the_system_on_that_day_alone():
    forecasts, actuals = make_grid("2024-09-20", 30, zones=("North", "South"))
    forecasts = forecasts[~(on(forecasts, "2024-10-16") & (forecasts["zone"] == "South"))]
    zones = planned(forecasts, actuals, "2024-10-15", "2024-10-17")
    delivered = {
        zone.name: [date.fromordinal(day).day for day in zone.sizings[0].days_to_deliver] for zone in zones
    }
    assert delivered == {"North": [15, 16, 17], "South": [15, 17], "SYSTEM": [15, 17]}
    south, system = failures(zones, day_range("2024-10-15", "2024-10-17"))
    assert (south.zone, system.reason) == ("South", "it sums South, which could not be sized")


def test_days_before_the_first_forecast_fail_for_all_zones():
    zones = planned(*make_grid("2024-09-20", 30), "2024-09-18", "2024-10-01")
    early = [
        failure.day
        for failure in failures(zones, day_range("2024-09-18", "2024-10-01"))
        if failure.zone == ALL_ZONES
    ]
    assert early == day_range("2024-09-18", "2024-09-19")


def test_a_calibrated_day_is_modelled_with_the_earlier_days_whose_actuals_it_knows():
    (zone,) = planned(*make_grid("2024-09-20", 30), "2024-10-15", "2024-10-15", method="adaptive")
    (sizing,) = zone.sizings
    # The first week of errors ends on 26 September, and is known two days later.
    assert sizing.days_to_model == day_range("2024-09-28", "2024-10-13") + day_range(
        "2024-10-15", "2024-10-15"
    )
    assert [str(date.fromordinal(day))[5:] for day in sizing.mondays] == ["09-23", "09-30", "10-07", "10-14"]
