"""Which of a study's units count in each zone, and in SYSTEM."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from flexreserve.arrays import take
from flexreserve.errors import InputError
from flexreserve.inputs.survey import Holding
from flexreserve.readers.containers.sheet import listed
from flexreserve.sizing.area import Area
from flexreserve.sizing.outages import Units
from flexreserve.sizing.series import SYSTEM
from flexreserve.sizing.settings import Settings

_DOUBLE = (
    "forced outages are added to {}, which has no forecast: "
    "a metered imbalance already holds the trips, so they may count twice"
)


def placed(
    table: pd.DataFrame, held: Sequence[Holding], wanted: Sequence[Holding], settings: Settings
) -> tuple[Units, list[str]]:
    """The units of the `wanted` zones, of all that the inputs hold, and what to warn of.

    A unit of SYSTEM counts only there, or in the only zone.
    """
    found, used = ({holding.zone for holding in holdings} for holdings in (held, wanted))
    area, warnings = table["area"], []
    if unknown := sorted(set(area) - {*found, SYSTEM}):
        if not table.attrs.get("test_system"):
            raise InputError(
                f"outages: there are units of zone {listed(unknown)}, "
                f"but the inputs have only {listed(sorted(found))}"
            )
        # The test system's areas are given, whatever the study has forecasts for.
        pooled = len(used) > 1 or not set(area) & set(found)
        fate = "count in the whole system only" if pooled else "are left out"
        warnings.append(f"the units of area {listed(unknown)}, which the inputs lack, {fate}")
        area = area.mask(area.isin(unknown) & pooled, SYSTEM)
    if len(used) == 1:
        area = area.replace(SYSTEM, next(iter(used)))
    if table["probability"].any():
        warnings += [_DOUBLE.format(name) for name, traits in settings.traits.items() if not traits.forecast]
    kept = table.assign(area=area)[area.isin([*used, SYSTEM])]
    texts = {name: kept[name].to_numpy(dtype=object) for name in ("area", "unit")}
    return {str(name): column.to_numpy() for name, column in kept.items()} | texts, warnings


def units_of(units: Units | None, area: Area) -> Units | None:
    """The units whose loss the area must cover."""
    return units and take(units, np.flatnonzero([area.holds(zone) for zone in units["area"]]))
