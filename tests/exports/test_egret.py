import json

import pandas as pd
import pytest

from flexreserve.errors import InputError
from flexreserve.exports import egret_model
from tests.exports.cases import FREE_COST, HELD_COST, LIMITS_MW, PRICES, counted, four_hours, holds

UP, DOWN = "flexible_ramp_up_requirement", "flexible_ramp_down_requirement"


def hourly(first, count):
    return list(pd.date_range(first, periods=count, freq="h").strftime("%Y-%m-%d %H:%M"))


def model(keys, minutes=60):
    units = {
        name: {
            "generator_type": "thermal",
            "bus": "Bus",
            "area": "1",
            "in_service": True,
            "p_min": least,
            "p_max": most,
            "ramp_up_60min": 1000,
            "ramp_down_60min": 1000,
            "startup_capacity": most,
            "shutdown_capacity": most,
            "min_up_time": 1,
            "min_down_time": 1,
            "initial_status": 5,
            "initial_p_output": least,
            "p_cost": {
                "data_type": "cost_curve",
                "cost_curve_type": "piecewise",
                "values": [[mw, mw * PRICES[name]] for mw in (least, most)],
            },
        }
        for name, (least, most) in LIMITS_MW.items()
    }
    return {
        "system": {"time_keys": keys, "time_period_length_minutes": minutes, "baseMVA": 100},
        "elements": {
            "bus": {"Bus": {}},
            "branch": {},
            "area": {"1": {}, "empty": {}},
            "generator": units,
            "load": {"Town": {"bus": "Bus", "in_service": True, "p_load": 90}},
        },
    }


def test_without_a_model_the_keys_tell_the_repeated_hours_apart():
    system = egret_model(counted("2024-10-27", zones=("North", "SYSTEM")))["system"]
    assert system["time_keys"][2:4] == ["2024-10-27 02:00+02:00", "2024-10-27 02:00+01:00"]
    assert system["time_period_length_minutes"] == 60
    assert system[UP] == {"data_type": "time_series", "values": list(range(1001, 1026))}


def test_merging_adds_the_requirements_and_changes_nothing_else():
    given, reserves = model(hourly("2024-01-10", 24)), counted(zones=("North", "SYSTEM"))
    assert UP not in egret_model(reserves, given, areas={"1": "North"})["system"]
    merged = egret_model(reserves, given, zone="SYSTEM", areas={"1": "North"})
    places = merged["system"], merged["elements"]["area"]["1"]
    assert [place.pop(key)["values"][0] for place in places for key in (UP, DOWN)] == [1001, 1001.5, 1, 1.5]
    assert merged == given == model(hourly("2024-01-10", 24))


@pytest.mark.parametrize(
    ("keys", "options", "first"),
    [
        (list(range(1, 26)), {}, 1),
        ([f"t{i:02}" for i in range(25)], {}, 1),
        (hourly("2024-10-27", 3) + hourly("2024-10-27 02:00", 22), {}, 1),
        (hourly("2024-10-26 23:00", 25), {"clock": "standard"}, 1),
        (hourly("2024-10-26 22:00", 25), {"clock": "utc"}, 1),
        ([f"{key}Z" for key in hourly("2024-10-26 22:00", 25)], {}, 1),
        (hourly("2024-10-27", 24), {"clock": "standard", "trim": True}, 2),
        (hourly("2024-10-27 02:00", 3), {"trim": True}, 4),
    ],
)
def test_keys_of_the_long_day(keys, options, first):
    merged = egret_model(counted("2024-10-27"), model(keys), **options)
    assert merged["system"][UP]["values"] == list(range(first, first + len(keys)))


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (model(list(range(23))), {"trim": True}, "23 time_keys.* 24 intervals"),
        (model(hourly("2024-07-01", 23)), {}, "23 time_keys.* 24 intervals.*--trim"),
        (model(hourly("2024-07-01", 48)), {"trim": True}, "48 time_keys"),
        (model(hourly("2024-07-02", 24)), {}, "key 1 is '2024-07-02 00:00'"),
        (model(hourly("2024-07-01", 24)), {"clock": "standard"}, "key 1 .*standard time"),
        (model(hourly("2024-07-01 22:00", 4)), {"trim": True}, "key 1"),
        (model(hourly("2024-07-01", 12) * 2), {}, "key 13"),
        (model(list(range(24)), minutes=15), {}, "--step-minutes 15"),
        (model(["07/01/2024 00:00"] * 24), {}, "cannot be checked"),
        (model(["2024-07-01 00:00+02:00", *hourly("2024-07-01 01:00", 23)]), {}, "all one way"),
        (model(hourly("2024-07-01", 24)), {"clock": "UTC"}, "not a clock"),
        (model(list(range(24))), {"areas": {"2": "North"}}, "no area '2'; it has '1'"),
        (model(list(range(24))), {"areas": {"empty": "North"}}, "no thermal generator"),
        ({"system": []}, {}, "no list `time_keys`"),
        (model(list(range(24)), minutes=None), {}, "no number"),
    ],
)
def test_a_mismatch_is_our_error(given, options, message):
    with pytest.raises(InputError, match=message):
        egret_model(counted("2024-07-01"), given, **options)


def solved(data, path):
    from egret.data.model_data import ModelData
    from egret.models.unit_commitment import solve_unit_commitment

    path.write_text(json.dumps(data))
    result = solve_unit_commitment(ModelData.read(str(path)), "highs", solver_tee=False).data
    units = result["elements"]["generator"]
    on, output_mw = ({name: units[name][key]["values"] for name in units} for key in ("commitment", "pg"))
    return holds(on, output_mw, four_hours()), result["system"]["total_cost"]


@pytest.mark.slow
@pytest.mark.parametrize("areas", [None, {"1": "North"}])
def test_egret_holds_the_requirement_only_when_given_it(tmp_path, areas):
    given = model(hourly("2024-07-01", 4))
    held, cost = solved(given, tmp_path / "free.json")
    assert held == ([True, False, True, True], [True, True, False, True])
    assert cost == pytest.approx(FREE_COST)
    held, cost = solved(egret_model(four_hours(), given, areas=areas), tmp_path / "held.json")
    assert held == ([True] * 4, [True] * 4)
    assert cost == pytest.approx(HELD_COST)
