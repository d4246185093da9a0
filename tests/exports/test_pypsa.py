import pandas as pd
import pytest

from flexreserve.errors import InputError
from flexreserve.exports import add_pypsa_constraints, with_step
from tests.exports.cases import FREE_COST, HELD_COST, LIMITS_MW, PRICES, four_hours, holds

pytestmark = pytest.mark.slow
QUIET = {"solver_name": "highs", "log_to_console": False, "include_objective_constant": False}


def network(first="2024-06-30 22:00", count=4, freq="h"):
    import pypsa

    grid = pypsa.Network()
    grid.set_snapshots(pd.date_range(first, periods=count, freq=freq))
    grid.add("Bus", "Bus")
    grid.add("Load", "Town", bus="Bus", p_set=90)
    grid.add("Generator", "Shedding", bus="Bus", p_nom=1e6, marginal_cost=1e4)
    for name, (least, most) in LIMITS_MW.items():
        limits = {"p_nom": most, "p_min_pu": least / most}
        grid.add("Generator", name, bus="Bus", committable=True, marginal_cost=PRICES[name], **limits)
    return grid


def held(grid):
    return holds(grid.generators_t.status, grid.generators_t.p, four_hours())


def test_pypsa_holds_the_requirement_only_when_given_it():
    grid = network()
    grid.optimize(**QUIET)
    assert held(grid) == ([True, False, True, True], [True, True, False, True])
    assert grid.objective == pytest.approx(FREE_COST)

    grid, reserves = network(), with_step(four_hours("../O'Brien-1"), 15)
    grid.optimize(extra_functionality=lambda n, _: add_pypsa_constraints(n, reserves, clock="utc"), **QUIET)
    assert held(grid) == ([True] * 4, [True] * 4)
    assert grid.objective == pytest.approx(HELD_COST)


def test_a_rolling_horizon_in_standard_time():
    grid = network("2024-06-30 23:00")
    grid.optimize.optimize_with_rolling_horizon(
        horizon=3,
        extra_functionality=lambda n, _: add_pypsa_constraints(n, four_hours(), clock="standard"),
        **QUIET,
    )
    assert grid.generators_t.p["Dear"].tolist() == pytest.approx([0, 10, 90, 0])


def test_fixed_and_extendable_providers_and_longer_snapshots():
    grid = network("2024-07-01", count=2, freq="2h")
    grid.remove("Generator", ["Cheap", "Dear"])
    grid.add("Generator", "Wind", bus="Bus", p_nom=100, p_max_pu=pd.Series([0.3, 0.9], grid.snapshots))
    grid.add(
        "Generator", "New", bus="Bus", p_nom_extendable=True, p_max_pu=0.5, capital_cost=1, marginal_cost=1
    )
    grid.add("Generator", "Retired", bus="Bus", p_nom=500, active=False)
    grid.optimize.create_model(include_objective_constant=False)
    add_pypsa_constraints(grid, four_hours(), clock="local", generators=["Wind", "New", "Retired"])
    grid.optimize.solve_model(solver_name="highs", log_to_console=False)
    # In the first two hours, 30 MW of wind and half of New cover 90 MW of load and 40 MW of reserve.
    assert grid.generators.loc["New", "p_nom_opt"] == pytest.approx(200)


def test_what_cannot_be_modelled_is_refused():
    def refused(grid, message, **options):
        with pytest.raises(InputError, match=message):
            add_pypsa_constraints(grid, four_hours(), **{"clock": "utc", **options})

    grid = network()
    refused(grid, "no model yet")
    grid.optimize.create_model(include_objective_constant=False)
    refused(grid, "does not cover the 60 minutes from 2024-06-30 22:00", clock="local")
    refused(grid, "does not cover the 120 minutes", snapshot_minutes=120)
    refused(grid, "no generator 'Gone'", generators=["Gone"])
    refused(grid, "no active generator", generators=[])
    grid.generators.loc["Dear", "p_nom_extendable"] = True
    refused(grid, "'Dear' is committable and also extendable")
    grid = network("2024-10-27")
    grid.optimize.create_model(include_objective_constant=False)
    refused(grid, "02:00:00 falls in a clock change", clock="local")
    grid.set_snapshots([0, 1, 2])
    refused(grid, "times as its snapshots")
