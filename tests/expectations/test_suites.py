import numpy as np
import pandas as pd
import pytest

from flexreserve.errors import RunError
from flexreserve.inputs.checks import Check
from tests.desk import Desk, without_server
from tests.grids import make_grid

pytestmark = pytest.mark.slow
CHECK = Check("spike", "spike", None, 8, "drop actual", "")


def reserves(**changes):
    amounts = dict.fromkeys(("up_mw", "down_mw", "risk_short_mw", "risk_long_mw"), 1.0)
    return pd.DataFrame({"time": [1, 2], **amounts, **changes})


@pytest.mark.parametrize(
    ("frame", "unmet"),
    [
        (reserves(), []),
        (reserves(up_mw=[1, -0.1]), ["up_mw is finite and not negative"]),
        (reserves(down_mw=[np.inf, 0]), ["down_mw is finite and not negative"]),
        (reserves(risk_long_mw=[np.nan, 0]), ["risk_long_mw is given"]),
        (reserves(time=[1, 1]), ["no interval is there twice"]),
        (reserves()[:1], ["every interval has a row"]),
    ],
)
def test_the_output_suite(frame, unmet):
    from flexreserve.expectations.outputs import unmet_by_reserves

    assert unmet_by_reserves(frame, 2) == unmet


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"time": [1, 1], "resource": "load", "spike": 0.0}, "no row is a duplicate"),
        ({"time": [1, 2], "resource": ["load", None], "spike": 0.0}, "every row has a resource"),
        ({"time": [1, 2], "resource": "load"}, "every column is there"),
    ],
)
def test_a_malformed_table_stops_the_run(columns, cause):
    from flexreserve.expectations.inputs import judge

    with pytest.raises(RunError, match=cause):
        judge(pd.DataFrame(columns), [CHECK])


@pytest.fixture
def desk(tmp_path, monkeypatch):
    without_server(monkeypatch, plots=False)
    forecasts, actuals = make_grid("2024-10-12", 16, zones=["A", "B"], resources=["load"])
    actuals.loc[200, "mw"] = -5e4
    return Desk(tmp_path, forecasts, actuals)


def test_each_suite_runs_once_for_all_areas(desk, monkeypatch):
    from flexreserve.expectations import inputs, outputs

    ran, judge, gate = [], inputs.judge, outputs.unmet_by_extremes
    monkeypatch.setattr(
        inputs, "judge", lambda rows, checks: ran.append(checks[0].name) or judge(rows, checks)
    )
    monkeypatch.setattr(outputs, "unmet_by_extremes", lambda rows: ran.append(len(rows)) or gate(rows))
    desk.run("size", "--day", "2024-10-27")
    assert ran == ["range", "forecast", 3]


def test_a_faulty_reading_that_the_stages_let_through_stops_the_run(desk, monkeypatch):
    monkeypatch.setattr("flexreserve.inputs.witness.outside", lambda measures, checks: {})
    code, said = desk.attempt("size", "--day", "2024-10-27")
    assert code == 1 and "actual_floor and its expectation disagree" in said and not desk.store.exists()


def test_a_figure_that_fails_the_output_suite_is_not_published_and_the_others_are(desk, monkeypatch):
    from flexreserve.chain.stages import size

    def spoilt(series, *more):
        days = sized(series, *more)
        days[-1]["up_mw"][3] = np.nan if series.zone == "B" else 1
        return days

    sized = size.size_days
    monkeypatch.setattr(size, "size_days", spoilt)
    code, said = desk.attempt("size", "--day", "2024-10-27")
    assert (
        code == 1 and "B, 2024-10-27: the reserves failed the output checks. Expected: up_mw is given" in said
    )
    assert set(desk.view()["zone"]) == {"A", "SYSTEM"} and not list(desk.store.rglob(".unfinished*"))
