"""The reserve that a PyPSA network's generators and storage units could deliver. It imports no PyPSA."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from flexreserve.errors import InputError
from flexreserve.readers.containers.sheet import listed

if TYPE_CHECKING:
    from pypsa import Network

_SIDES = {"up": ("p_max_pu", 1), "down": ("p_min_pu", -1)}


@dataclass(frozen=True)
class Providers:
    """Who holds the reserve in a model's snapshots, and on what terms."""

    network: "Network"
    snapshots: pd.DatetimeIndex
    generators: pd.DataFrame
    storage_units: pd.DataFrame
    # The response time over a snapshot's length: 0.25 for 15 minutes of an hour. None ignores ramp limits.
    ramp_share: float | None
    sustain_hours: float

    def series(self, component: str, attribute: str, units: pd.DataFrame) -> Any:
        """An attribute by snapshot and unit, as the array that linopy takes."""
        from xarray import DataArray  # comes with PyPSA

        table = self.network.get_switchable_as_dense(component, attribute).loc[self.snapshots, units.index]
        return DataArray(table.rename_axis(index="snapshot", columns="name"))

    def variable(self, name: str, units: pd.DataFrame) -> Any:
        return self.network.model.variables[name].sel(name=units.index)

    def new_variable(self, name: str, units: pd.DataFrame) -> Any:
        return self.network.model.add_variables(lower=0, coords=[self.snapshots, units.index], name=name)


def chosen_units(every: pd.DataFrame, names: Iterable[str], kind: str, argument: str) -> pd.DataFrame:
    """The active ones of the named units, provided that their reserve can be modelled."""
    chosen = list(dict.fromkeys(names))
    if unknown := [name for name in chosen if name not in every.index]:
        raise InputError(f"the network has no {kind} {listed(unknown)}; check `{argument}`")
    units = every.loc[chosen].rename_axis("name")
    units = units[units["active"]].assign(
        **{name: False for name in ("committable", "maintainable") if name not in units}
    )
    grows, switches = units["p_nom_extendable"], units["committable"]
    for unfit, why in (
        (switches & (grows | (units["p_nom_mod"] > 0)), "is committable and also extendable or modular"),
        (units["maintainable"], "has its maintenance scheduled by the model"),
        (units["sign"] != 1, "has a `sign` other than 1"),
        (~grows & ~np.isfinite(units["p_nom"]), "has no finite `p_nom`"),
    ):
        if unfit.any():
            raise InputError(f"{kind} {listed(list(units.index[unfit]))} {why}; leave it out of `{argument}`")
    return units


def deliverable(providers: Providers, side: str, label: str) -> Any:
    """An expression for the MW deliverable in each snapshot. New variables' names start with `label`."""
    parts = []
    for component, every, room in (
        ("Generator", providers.generators, _generators),
        ("StorageUnit", providers.storage_units, _storage),
    ):
        kinds = np.select(
            [every["committable"], every["p_nom_extendable"]], ["committable", "extendable"], "fixed"
        )
        for kind, units in every.groupby(kinds):
            capacity = _capacity(providers, component, str(kind), units)
            parts.append(room(providers, units, capacity, side, f"{label}-{kind}-{component}").sum("name"))
    return sum(parts[1:], parts[0])


def _capacity(providers: Providers, component: str, kind: str, units: pd.DataFrame) -> Any:
    """Each unit's capacity in MW: a constant, or a variable if the solver commits or builds the unit."""
    if kind == "extendable":
        return providers.variable(f"{component}-p_nom", units)
    nominal_mw = units["p_nom"].to_xarray()
    return (
        providers.variable(f"{component}-status", units) * nominal_mw if kind == "committable" else nominal_mw
    )


def _generators(providers: Providers, units: pd.DataFrame, capacity: Any, side: str, label: str) -> Any:
    model, (limit, sign) = providers.network.model, _SIDES[side]
    output = providers.variable("Generator-p", units)
    room = -sign * (output - capacity * providers.series("Generator", limit, units))
    if providers.ramp_share is None:
        return room
    held = providers.new_variable(label, units)
    model.add_constraints(held - room <= 0, name=f"{label}-room")
    ramp_pu = providers.series("Generator", f"ramp_limit_{side}", units)
    reach = capacity * ramp_pu.fillna(0) * providers.ramp_share
    model.add_constraints(held - reach <= 0, name=f"{label}-response", mask=ramp_pu.notnull())
    # The schedule and the reserve share one ramp limit. The reserve is added to PyPSA's ramp constraint,
    # which already allows for start-ups and for the previous window of a rolling horizon.
    if (name := f"Generator-p-ramp_limit_{side}") in model.constraints:
        ramp_limit = model.constraints[name].sel(name=units.index)
        model.add_constraints(
            ramp_limit.lhs.fillna(0) + sign * held,
            ramp_limit.sign,
            ramp_limit.rhs,
            name=f"{label}-ramp",
            mask=ramp_limit.labels != -1,
        )
    return held


def _storage(providers: Providers, units: pd.DataFrame, capacity: Any, side: str, label: str) -> Any:
    model, (limit, sign), hours = providers.network.model, _SIDES[side], providers.sustain_hours
    given, taken, charge = (
        providers.variable(f"StorageUnit-{name}", units)
        for name in ("p_dispatch", "p_store", "state_of_charge")
    )
    limit_pu, outward, inward = (
        providers.series("StorageUnit", name, units)
        for name in (limit, "efficiency_dispatch", "efficiency_store")
    )
    held = providers.new_variable(label, units)
    model.add_constraints(held + sign * (given - taken - capacity * limit_pu) <= 0, name=f"{label}-room")
    # Reserve may be called at the start of a snapshot, before that snapshot's charging is done. So the
    # charge must suffice then as well as at the end.
    weights = providers.network.snapshot_weightings["stores"].loc[providers.snapshots]
    early_hours = (weights - hours).clip(lower=0).rename_axis("snapshot").to_xarray()
    states = {"end": charge, "start": charge + (given / outward - taken * inward) * early_hours}
    for when, state in states.items():
        if side == "up":
            excess = held * (hours / outward) - state
        else:
            excess = held * (hours * inward) + state - capacity * units["max_hours"].to_xarray()
        model.add_constraints(excess <= 0, name=f"{label}-energy-{when}")
    return held
