import numpy as np
import pandas as pd
import pytest

from flexreserve.cli.main import main
from tests.grids import make_grid, with_bands, write_grid

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Two zones of normal errors, 76.8 MW net, whose forecasts are twice as unsure on 1 October."""
    forecasts, actuals = make_grid(days=30, zones=("North", "South"))
    forecasts = with_bands(forecasts)
    stormy = forecasts.time.dt.strftime("%m-%d") == "10-01"
    for name in ("q10", "q90"):
        forecasts[name] += stormy * (forecasts[name] - forecasts.mw)
    return write_grid(tmp_path_factory.mktemp("study"), forecasts, actuals)


@pytest.fixture
def run(prefect_server, study, tmp_path):
    def command(name, *flags):
        return main(
            ["experiment", name, str(study), "--store", str(study / "store"), "--out", str(tmp_path), *flags]
        )

    return command


def test_independence_covers_every_zone_and_the_system(run, tmp_path):
    assert run("independence", "--from", "2024-10-01", "--to", "2024-10-10") == 0
    pairs = pd.read_csv(tmp_path / "independence.csv").dropna()
    assert pairs[["zone", "pair", "samples"]].to_numpy().tolist() == [
        [zone, "load-wind", 240] for zone in ("North", "South", "SYSTEM")
    ]


@pytest.mark.parametrize(("name", "methods"), [("ablation", 8), ("comparison", 3)])
def test_splits_reach_the_closed_form(run, tmp_path, name, methods):
    assert run(name, "--splits", "2", "--zone", "North", "--coverage", "0.8") == 0
    table = pd.read_parquet(tmp_path / "by_zone.parquet")
    assert table.intervals.tolist() == [2 * 9 * 24] * methods
    assert table.arr_mw.tolist() == pytest.approx([2 * 1.2816 * 76.8] * methods, rel=0.1)


def test_entropy_finds_the_day_that_mixes_then_sizes(run, tmp_path, capsys):
    assert run("entropy") == 0
    assert "most uncertain day in SYSTEM is 2024-10-01" in capsys.readouterr().out
    assert run("mixes", "--zone", "North", "--risk-short", "7.684", "--risk-long", "7.684") == 0
    assert "North on 2024-10-01" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "summary.csv").up_mw[0] == pytest.approx(1.2556 * 2 * 76.84, rel=0.005)


def test_a_resource_without_quantiles_takes_its_history(prefect_server, tmp_path, capsys):
    study = write_grid(tmp_path / "study", *make_grid(days=30))
    place = [str(study), "--store", str(tmp_path / "store"), "--out", str(tmp_path)]
    assert main(["experiment", "entropy", *place]) == 0
    daily = pd.read_csv(tmp_path / "by_day.csv")
    normal_nats = 24 * np.log(76.8 * np.sqrt(2 * np.pi * np.e))
    assert set(daily.sources) == {"DD-"} and daily.entropy.mean() == pytest.approx(normal_nats, rel=0.02)
    assert main(["experiment", "mixes", *place]) == 2
    assert "every mix of sources is the same" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["entropy", "--zone", "East"], "no zone East"),
        (["entropy", "--from", "2030-01-01"], "no forecast on the days chosen"),
        (["entropy", "--from", "2024-10-02", "--to", "2024-10-01"], "swap them"),
        (["comparison", "--to", "2024-09-22"], "random splits need 10"),
        (["comparison", "--coverage", "90"], "write 90% as 0.9"),
    ],
)
def test_mistakes_exit_2_and_write_nothing(run, tmp_path, capsys, words, cause):
    assert run(*words) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
