"""Resources that a study declares. The grids are synthetic."""

import numpy as np
import pandas as pd
import pytest

from flexreserve.api import DataWarning, size_reserves
from flexreserve.errors import InputError
from flexreserve.readers.files import read_file
from flexreserve.readers.source import Source
from flexreserve.sizing.methods import METHODS
from flexreserve.study import load_study
from tests.grids import TIMEZONE, make_grid, on, with_bands

DAY = {"timezone": TIMEZONE, "day": "2024-10-28"}
IMBALANCE = {"imbalance": {"sign": 1, "forecast": False}}


def renamed(frames, old, new):
    return [frame.replace({"resource": {old: new}}) for frame in frames]


@pytest.mark.parametrize("method", METHODS)
def test_resources_like_the_built_in_ones_are_sized_as_those(method):
    frames = make_grid(resources=("load", "wind", "solar"))
    expected = size_reserves(*frames, **DAY, method=method)
    frames = renamed(renamed(frames, "wind", "offshore"), "solar", "rooftop")
    declared = {"offshore": {"like": "wind"}, "rooftop": {"like": "solar"}}
    found = size_reserves(*frames, **DAY, method=method, resource=declared)
    pd.testing.assert_frame_equal(found, expected, atol=0.01)


def test_a_declared_resource_takes_its_own_quantiles_in_zones_and_system():
    forecasts, actuals = make_grid(zones=("North", "South"))
    frames = with_bands(forecasts), actuals
    expected = size_reserves(*frames, **DAY, method="knn", sources="DPD")
    declared = {"offshore": {"like": "wind", "source": "P"}}
    found = size_reserves(*renamed(frames, "wind", "offshore"), **DAY, method="knn", resource=declared)
    pd.testing.assert_frame_equal(found, expected, atol=0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("sign", "side"), [(-1, "up_mw"), (1, "down_mw")])
def test_a_line_that_rests_reverses_and_trips_passes_the_checks(sign, side):
    forecasts, _ = make_grid(resources=("load",))
    day = np.arange(len(forecasts)) // 24
    schedule = forecasts.assign(resource="link", mw=np.array([700.0, 700, 0, -700])[day % 4])
    tripped = (schedule["mw"] > 0) & (schedule.index % 24 == 12)  # 2% of all hours
    flows = schedule.assign(mw=schedule["mw"].mask(tripped, 0))
    sized = size_reserves(
        schedule, flows, **DAY, method="static", coverage=0.99, resource={"link": {"sign": sign}}
    )
    assert set(sized[side]) == {700}
    assert set(sized["up_mw"] + sized["down_mw"]) == {700}


@pytest.mark.parametrize("method", ["adaptive", "knn", "static", "gaussian", "histogram", "mosaic"])
def test_an_imbalance_needs_no_forecast_even_on_the_first_of_a_month(method):
    _, actuals = make_grid(first="2024-06-01", days=152, resources=("load",))
    actuals = actuals.assign(resource="imbalance", mw=np.random.default_rng(1).normal(30, 100, len(actuals)))
    sized = size_reserves(
        None, actuals, timezone=TIMEZONE, day="2024-11-01", method=method, resource=IMBALANCE
    )
    assert sized[["up_mw", "down_mw"]].mean().tolist() == pytest.approx([194.5, 134.5], abs=22)
    assert set(sized["flag"]) == {""}


def test_an_imbalance_whose_meter_stops_falls_back():
    _, actuals = make_grid(resources=("load",))
    actuals = actuals.assign(resource="imbalance", mw=np.random.default_rng(1).normal(0, 100, len(actuals)))
    actuals.loc[on(actuals, "2024-10-08", "2024-10-30"), "mw"] = 55.0
    with pytest.warns(DataWarning, match="frozen"):
        sized = size_reserves(None, actuals, **DAY, resource=IMBALANCE, fallback=True)
    assert sized["flag"].str.contains("rung 3 for imbalance").all()
    sound_mw = actuals["mw"][~on(actuals, "2024-10-08", "2024-10-30")]
    assert sized["up_mw"].min() == pytest.approx(np.quantile(sound_mw, 0.95), rel=0.03)


def test_an_undeclared_name_shows_the_lines_to_add():
    with pytest.raises(InputError, match=r"(?s)'Run of river' is not.*\n\[resource.run_of_river\]\nlike = "):
        size_reserves(*renamed(make_grid(), "wind", "Run of river"), **DAY)


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ("[resource.link]\nsign = 2", "should be 1 if more"),
        ("[resource.link]\nsign = true", "resource.link.sign"),
        ("[resource.link]\nforecast = false", "link needs `like`"),
        ('[resource.link]\nlike = "wind"\nsign = 1', "wind has the sign -1"),
        ('[resource.link]\nlike = "tide"', "resource.link.like"),
        ('[resource.link]\nsign = 1\nforecast = false\nsource = "P"', "no quantiles"),
        ("[resource.wind]\nsign = 1", "wind is built in"),
        ("[resource.net]\nsign = 1", "cannot name a resource"),
        ("[capacity_mw.A]\ntide = 5", r"\[resource.tide\]"),
        ('[[input]]\npath = "a.csv"\nresource = "tide"', r"\[resource.tide\]"),
        ("[rule]\nincident_down_mw = -500", "downward too"),
        ('[rule]\nincident_up_mw = "largest"', "needs the units"),
        ("[rule]\nblock_hours = 5", "block_hours"),
    ],
)
def test_a_bad_declaration_is_refused(tmp_path, lines, said):
    (tmp_path / "study.toml").write_text(f'timezone = "UTC"\n{lines}\n')
    with pytest.raises(InputError, match=said):
        load_study(tmp_path)


def test_the_flag_for_sources_overrides_a_built_in_table_and_leaves_the_others(tmp_path):
    tables = (
        '[resource.wind]\nsource = "P"\n[resource.sea]\nlike = "wind"\nsource = "P"\n[[input]]\npath = "a"'
    )
    (tmp_path / "study.toml").write_text(f'timezone = "UTC"\n{tables}')
    assert load_study(tmp_path)[0].banded == ["wind", "sea"]
    assert load_study(tmp_path, sources="PDD")[0].banded == ["load", "sea"]


def test_declared_names_in_the_headers_of_a_wide_table(tmp_path):
    header = "time,North Wind Offshore,North wind,North rooftop solar,Offshore load,North Nemo Link [kW]"
    (tmp_path / "actuals.csv").write_text(
        f"{header}\n2024-01-01T00:00Z,1,2,3,4,5000\n2024-01-01T01:00Z,1,2,3,4,5000\n"
    )
    source = Source(path="-").declaring({"offshore": "wind", "rooftop": "solar", "nemo_link": None})
    rows = read_file(tmp_path / "actuals.csv", source, None)
    assert rows.groupby(["zone", "resource"])["mw"].mean().to_dict() == {
        ("North", "offshore"): 1,
        ("North", "wind"): 2,
        ("North", "rooftop"): 3,
        ("Offshore", "load"): 4,
        ("North", "nemo_link"): 5,
    }


def test_a_publishers_offshore_wind_stands_apart_once_declared(real_data):
    (path,) = (real_data / "exports" / "smard").glob("Prognostizierte_Erzeugung*")
    source = Source(path="-", zone="DE")
    whole, split = (
        read_file(path, variant, None).groupby("resource")["mw"].sum()
        for variant in (source, source.declaring({"offshore": "wind"}))
    )
    assert 0.1 < split["offshore"] / whole["wind"] < 0.3
    assert split["offshore"] + split["wind"] == pytest.approx(whole["wind"])
