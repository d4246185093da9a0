"""An hourly unit commitment on one bus, solved with SciPy's HiGHS. Units of a class share one integer.

The commitment is one for all scenarios, and each has its own dispatch. A plain forecast is one scenario.
"""

import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

MIP_GAP = 1e-4
UNSERVED_USD_MWH = 10_000
RESERVE_SHORT_USD_MWH = 1_000
_STEPS = ("step1", "step2", "step3")


@dataclass(frozen=True)
class Schedule:
    """A solved day."""

    on: np.ndarray  # units running, (class, hour)
    up_mw: np.ndarray  # the reserve bought, by hour
    cost_usd: float  # fuel and starts, without penalties; like the energies, a mean over the scenarios
    unserved_mwh: float
    surplus_mwh: float
    gap_usd: float  # how far above the optimum the objective may be
    seconds: float


def solve(
    fleet: pd.DataFrame,
    hours: pd.DataFrame,
    before: np.ndarray | None = None,
    least_on: np.ndarray | None = None,
    most_on: np.ndarray | None = None,
    curve: pd.DataFrame | None = None,
    scenarios: pd.DataFrame | None = None,
) -> Schedule:
    """The cheapest schedule for `hours`: `demand_mw`, curtailable `renewable_mw`, `up_mw` and `down_mw`.

    `before` is the units running in earlier hours; without it the first hour's units are running already.
    `least_on` and `most_on` bound the units running. All three are (class, hour).
    An upward demand `curve` stands in place of `up_mw`, and `scenarios` in place of `renewable_mw`: a row for
    each, indexed by its probability, and a column for each hour.
    """
    count, classes = len(hours), len(fleet)
    if scenarios is None:
        scenarios = pd.DataFrame([hours["renewable_mw"].to_numpy()], index=[1.0])
    if curve is None:  # a requirement is a curve of one step
        one_step = {"time": hours.index, "from_mw": 0, "to_mw": hours["up_mw"].to_numpy()}
        curve = pd.DataFrame(one_step).assign(price=RESERVE_SHORT_USD_MWH)
    chances, renewable_mw = scenarios.index.to_numpy(), scenarios.to_numpy().ravel()
    widths_mw = (curve["to_mw"] - curve["from_mw"]).to_numpy()
    of_hour = sparse.coo_array(1.0 * np.equal.outer(hours.index.to_numpy(), curve["time"].to_numpy()))
    demand_mw, down_mw = (np.tile(hours[name], len(chances)) for name in ("demand_mw", "down_mw"))
    sizes = {
        **dict.fromkeys(("on", "start", "stop"), classes * count),
        "up_short": len(curve),
        **dict.fromkeys(_STEPS, len(chances) * classes * count),
        **dict.fromkeys(("renewable", "unserved", "surplus", "down_short"), len(chances) * count),
    }
    each, hour = sparse.eye_array(classes * count), sparse.eye_array(count)
    total = sparse.hstack([hour] * classes)

    def shared(block):
        return sparse.vstack([block] * len(chances))

    def apart(block):
        return sparse.block_diag([block] * len(chances))

    def spread(name):
        return np.repeat(fleet[name].to_numpy(float), count)

    def times(name):
        return sparse.diags_array(spread(name))

    def vector(default, **parts):
        return np.concatenate([np.full(n, parts.get(name, default), float) for name, n in sizes.items()])

    def rows(low, high, **terms):
        height = next(iter(terms.values())).shape[0]
        blocks = [terms.get(name, sparse.coo_array((height, n))) for name, n in sizes.items()]
        return LinearConstraint(sparse.hstack(blocks), low, high)

    def window(name):
        lag = np.subtract.outer(np.arange(count), np.arange(count))
        return sparse.block_diag([sparse.coo_array(1.0 * ((lag >= 0) & (lag < h))) for h in fleet[name]])

    change = sparse.block_diag([hour - sparse.eye_array(count, k=-1)] * classes)
    first = np.tile(np.arange(count) == 0, classes)
    if before is None:
        opening, started, stopped = (0, np.where(first, np.inf, 0)), 0, 0
    else:
        opening = (first * np.repeat(before[:, -1], count),) * 2
        started = _still_bound(np.diff(before).clip(0), fleet["min_up_h"], count)
        stopped = _still_bound((-np.diff(before)).clip(0), fleet["min_down_h"], count)
    above_min, by_scenario = dict.fromkeys(_STEPS, apart(total)), apart(hour)
    constraints = [
        rows(
            demand_mw,
            demand_mw,
            on=shared(total @ times("min_mw")),
            **above_min,
            renewable=by_scenario,
            unserved=by_scenario,
            surplus=-by_scenario,
        ),
        rows(*opening, on=change, start=-each, stop=each),
        rows(started, np.inf, on=each, start=-window("min_up_h")),
        rows(-np.inf, spread("units") - stopped, on=each, stop=window("min_down_h")),
        *(rows(-np.inf, 0, on=shared(-times(f"{step}_mw")), **{step: apart(each)}) for step in _STEPS),
        # Curtailed wind and PV count as upward reserve, and their output counts as downward reserve.
        rows(
            -np.inf,
            renewable_mw - shared(of_hour) @ widths_mw,
            on=shared(total @ (times("min_mw") - times("max_mw"))),
            **above_min,
            renewable=by_scenario,
            up_short=shared(-of_hour),
        ),
        rows(down_mw, np.inf, **above_min, renewable=by_scenario, down_short=by_scenario),
    ]
    steps_usd = {step: np.kron(chances, spread(f"{step}_usd_mwh")) for step in _STEPS}
    cost = vector(0, on=spread("min_usd_h"), start=spread("start_usd"), **steps_usd)
    weights = chances.repeat(count)
    penalty = vector(
        0,
        **dict.fromkeys(("unserved", "surplus"), UNSERVED_USD_MWH * weights),
        up_short=curve["price"],
        down_short=RESERVE_SHORT_USD_MWH * weights,
    )
    least = spread("units") * spread("must_run") if least_on is None else least_on.ravel()
    most = spread("units") if most_on is None else most_on.ravel()
    began = time.perf_counter()
    result = milp(
        cost + penalty,
        constraints=constraints,
        integrality=vector(0, on=1),
        bounds=Bounds(
            vector(0, on=least), vector(np.inf, on=most, renewable=renewable_mw, up_short=widths_mw)
        ),
        options={"mip_rel_gap": MIP_GAP},
    )
    if not result.success:
        raise RuntimeError(f"no schedule from {hours.index[0]}: {result.message}")
    value = dict(zip(sizes, np.split(result.x, np.cumsum(list(sizes.values()))[:-1]), strict=True))
    return Schedule(
        on=value["on"].round().reshape(classes, count),
        up_mw=of_hour @ (widths_mw - value["up_short"]),
        cost_usd=cost @ result.x,
        unserved_mwh=weights @ value["unserved"],
        surplus_mwh=weights @ value["surplus"],
        gap_usd=result.fun - result.mip_dual_bound,
        seconds=time.perf_counter() - began,
    )


def _still_bound(switched: np.ndarray, least_h: pd.Series, count: int) -> np.ndarray:
    """Per class and hour, the units that were switched before the first hour and may not yet switch back."""
    age_h = np.arange(switched.shape[1], 0, -1) + np.arange(count)[:, None]
    return np.concatenate([(age_h < h) @ row for row, h in zip(switched, least_h, strict=True)])
