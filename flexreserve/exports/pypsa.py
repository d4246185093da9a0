"""Headroom and footroom constraints for a PyPSA network. Importing this needs no PyPSA."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from flexreserve.errors import InputError
from flexreserve.exports.clocks import MINUTE, Clock, clock_zone
from flexreserve.exports.requirements import Requirement, of_zone, pick_zone, zone_names
from flexreserve.readers.containers.sheet import listed

if TYPE_CHECKING:
    from pypsa import Network


def add_pypsa_constraints(
    network: "Network",
    reserves: pd.DataFrame,
    *,
    clock: Clock,
    zone: str | None = None,
    generators: Iterable[str] | None = None,
    snapshot_minutes: int | None = None,
) -> None:
    """Make `generators` (default: the committable ones) hold the reserves of `zone` (default: the system).

    In each snapshot, sum(status * p_max_pu * p_nom - p) >= up_mw and sum(p - status * p_min_pu * p_nom) >=
    down_mw. Call it in `extra_functionality`, or after `create_model`. Snapshots carry no time zone, so
    `clock` says how to read them. Each lasts `snapshot_minutes` (default: their even spacing) and takes the
    largest requirement in that time.
    """
    if not isinstance(network.snapshots, pd.DatetimeIndex) or network.has_scenarios:
        raise InputError("the network needs times as its snapshots, and no investment periods or scenarios")
    name = pick_zone(zone_names(reserves), zone)
    units = _providers(network.generators, generators)
    model = network.model
    if model is None:
        raise InputError("the network has no model yet; call network.optimize.create_model() first")
    output = model.variables["Generator-p"].sel(name=units.index)
    snapshots = pd.DatetimeIndex(output.indexes["snapshot"])  # a rolling horizon's window has only some
    length = _length(network.snapshots, snapshot_minutes)
    required = _required(of_zone(reserves, name), snapshots, clock, length)
    for side, limit, sign in (("up", "p_max_pu", 1), ("down", "p_min_pu", -1)):
        per_unit = network.get_switchable_as_dense("Generator", limit).loc[snapshots, units.index]
        bound, fixed_mw = _bound(model, units, per_unit)
        needed_mw = required[f"{side}_mw"] - sign * fixed_mw
        held = sign * sum(bound, -output.sum("name"))
        model.add_constraints(held, ">=", needed_mw, name=f"flexreserve-{side}-{name}")


def _providers(every: pd.DataFrame, names: Iterable[str] | None) -> pd.DataFrame:
    chosen = list(every.index[every["committable"]] if names is None else dict.fromkeys(names))
    if unknown := [name for name in chosen if name not in every.index]:
        raise InputError(f"the network has no generator {listed(unknown)}; check `generators`")
    units = every.loc[chosen]
    units = units[units["active"]]
    if units.empty:
        raise InputError("no active generator could hold the reserve; name them in `generators`")
    grows, switches = units["p_nom_extendable"], units["committable"]
    for unfit, why in (
        (switches & (grows | (units["p_nom_mod"] > 0)), "is committable and also extendable or modular"),
        (units["maintainable"], "has its maintenance scheduled by the model"),
        (units["sign"] != 1, "has a `sign` other than 1"),
        (~grows & ~np.isfinite(units["p_nom"]), "has no finite `p_nom`"),
    ):
        if unfit.any():
            raise InputError(
                f"generator {listed(list(units.index[unfit]))} {why}; leave it out of `generators`"
            )
    return units


def _length(snapshots: pd.DatetimeIndex, minutes: int | None) -> pd.Timedelta:
    spacings = (snapshots[1:] - snapshots[:-1]).unique()
    if minutes is None and len(spacings) != 1:
        raise InputError("the snapshots have no even spacing to tell their length; give `snapshot_minutes`")
    length = spacings[0] if minutes is None else minutes * MINUTE
    if length <= pd.Timedelta(0):
        raise InputError("a snapshot must last some time; sort the snapshots, or correct `snapshot_minutes`")
    return length


def _required(
    own: Requirement, snapshots: pd.DatetimeIndex, clock: Clock, length: pd.Timedelta
) -> pd.DataFrame:
    starts = snapshots.tz_localize(clock_zone(own.times, clock), ambiguous="NaT", nonexistent="NaT")
    if starts.hasnans:
        raise InputError(
            f"the snapshot {snapshots[starts.isna()][0]} falls in a clock change; use UTC or standard time"
        )
    return own.largest(starts, length).set_axis(snapshots)


def _bound(model: Any, units: pd.DataFrame, per_unit: pd.DataFrame) -> tuple[list[Any], pd.Series]:
    """The units' summed limit in each snapshot: the terms that the solver decides, and the fixed MW."""
    switches, grows = units.index[units["committable"]], units.index[units["p_nom_extendable"]]
    limit_mw = per_unit * units["p_nom"]
    terms = [
        (model.variables[variable].sel(name=names) * factors[names].rename_axis(columns="name")).sum("name")
        for variable, names, factors in (
            ("Generator-status", switches, limit_mw),
            ("Generator-p_nom", grows, per_unit),
        )
        if len(names)
    ]
    return terms, limit_mw.drop(columns=[*switches, *grows]).sum(axis=1)
