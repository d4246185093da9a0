import csv
import gzip
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from flexreserve.cli.main import main
from flexreserve.exports import read_reserves
from flexreserve.readers.text_out import write_csv
from flexreserve.store.layout import mark
from flexreserve.store.published import publish
from tests import grids
from tests.exports.cases import counted

BERLIN = ("--timezone", "Europe/Berlin")
UP = "flexible_ramp_up_requirement"


@pytest.fixture
def export(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder. Returns what it printed, once it has ended with `code`."""
    monkeypatch.chdir(tmp_path)

    def run(*words, code=0):
        ended = main(["export", *words])
        printed = capsys.readouterr()
        assert ended == code, printed.err
        return printed.err if code else printed.out

    return run


def rows(path):
    return list(csv.reader(Path(path).read_text(encoding="utf-8").splitlines()))


def stored(reserves, study="grid", key="first", minutes=60):
    mark(Path("data/store"))
    for (zone, day, method), of_day in reserves.groupby(["zone", reserves["time"].dt.date, "method"]):
        settings = {"timezone": "Europe/Berlin", "step_minutes": minutes, "method": method, "synthetic": True}
        columns = {side: of_day[side].to_numpy() for side in ("up_mw", "down_mw")}
        columns["time"] = of_day["time"].dt.tz_convert(None).to_numpy()
        record = {"study": study, "zone": zone, "day": str(day), "key": key, "settings": settings}
        publish(Path("data/store"), record, {"reserves": [columns]})


def test_the_store_gives_the_latest_revision_of_the_days_asked_for(export):
    stored(counted(days=4))
    stored(counted("2024-01-12").assign(up_mw=7.0), key="second")
    printed = export("--format", "plexos", "--from", "2024-01-11", "--to", "2024-01-12")
    assert pd.read_csv("out/plexos.csv")["North_Up"].tolist() == [*range(25, 49), *[7] * 24]
    note = Path("out/plexos.txt").read_text()
    assert printed.startswith(note)
    assert "standard time (UTC+01:00)" in note
    assert "synthetic" in note


def test_a_study_is_named_by_its_folder_or_its_name(export):
    stored(counted())
    stored(counted(zones=("South",)), study="other")
    Path("other").mkdir()
    assert "several studies" in export("--format", "csv", code=2)
    assert "'South'" in export("other", "--format", "csv")
    assert "'North'" in export("--study", "grid", "--format", "csv", *BERLIN)
    assert "published in Europe/Berlin" in export("other", "--format", "csv", "--timezone", "UTC", code=2)


def test_a_zone_does_not_stand_in_for_a_system_that_failed(export):
    stored(counted(zones=("North", "SYSTEM")))
    stored(counted("2024-01-11"))
    for name in ("egret", "plexos"):
        assert "published for 'SYSTEM'" in export("--format", name, "--from", "2024-01-11", code=2)
        assert "'SYSTEM' has no reserves" in export("--format", name, "--to", "2024-01-11", code=2)
        assert "'SYSTEM' has no reserves" in export("--format", name, code=2)
    assert not Path("out").exists()


def test_days_of_other_methods_or_steps_are_not_joined(export):
    stored(counted())
    stored(counted("2024-01-11", method="static"))
    stored(counted("2024-01-12", method="static", minutes=15), minutes=15)
    assert "several methods" in export("--format", "csv", code=2)
    assert "60 and 15 minutes" in export("--format", "csv", "--from", "2024-01-11", code=2)
    export("--format", "csv", "--from", "2024-01-11", "--to", "2024-01-11")


def test_a_summer_flex_file_ends_in_the_next_days_first_block(export):
    stored(counted("2024-07-01", days=2))
    flags = ("--format", "rts-gmlc", "--block-hours", "4", "--floor-up", "6")
    assert "repeats" not in export(*flags, "--to", "2024-07-01")
    (day,) = pd.read_csv("out/DAY_AHEAD_regional_Flex_Up.csv").to_numpy().tolist()
    assert day == [2024, 7, 1, 6, 6, 6, *sorted([8, 12, 16, 20, 24] * 4), 28]
    assert rows("out/DAY_AHEAD_regional_Flex_Down.csv")[1][3] == "4.5"
    assert "Warning: Hour 24 of 2024-07-02 repeats" in export(*flags)


def test_a_packed_model_takes_hourly_maxima(export):
    write_csv(counted(minutes=15), "reserves.csv")
    model = {"system": {"time_keys": list(range(24)), "time_period_length_minutes": 60, "name": "Zürich"}}
    Path("model.json.gz").write_bytes(gzip.compress(json.dumps(model).encode()))
    flags = ("reserves.csv", *BERLIN, "--format", "egret", "--model", "model.json.gz")
    assert "model.json.gz: the model's 24 time_keys are 60 minutes" in export(*flags, code=2)
    assert "tell no time" in export(*flags, "--step-minutes", "60")
    # Egret opens the file in the machine's own encoding.
    system = json.loads(Path("out/egret.json").read_text(encoding="ascii"))["system"]
    assert (system["name"], system[UP]["values"]) == ("Zürich", list(range(4, 97, 4)))


@pytest.mark.parametrize("source", [(), ("reserves.csv", *BERLIN)], ids=["store", "file"])
def test_zone_names_stay_text(export, tmp_path, source):
    names = ["../x", "=1+1", "O'Brien", "NA", "007", 'a,"b"', "Åland"]
    stored(counted(zones=names))
    write_csv(counted(zones=names), "reserves.csv")
    export(*source, "--format", "plexos")
    table = dict(zip(*rows("out/plexos.csv")[:2], strict=True))
    shown = ["../x", "'=1+1", *names[2:]]
    assert [float(table[f"{name}_Up"]) for name in shown] == list(range(1, 7000, 1000))
    export(*source, "--format", "csv")
    assert set(read_reserves("out/requirements.csv", "Europe/Berlin")["zone"]) == set(names)
    export(*source, "--format", "egret", "--zone", "NA", "--area", "=1+1", "=1+1")
    model = json.loads(Path("out/egret.json").read_text())
    assert [place[UP]["values"][0] for place in (model["system"], model["elements"]["area"]["=1+1"])] == [
        3001,
        1001,
    ]
    export(*source, "--format", "rts-gmlc", "--zone", "../x")
    assert {path.name for path in tmp_path.iterdir()} == {"data", "out", "reserves.csv"}


def test_a_file_takes_its_time_zone_from_its_run(export):
    write_csv(counted("2024-07-01"), "reserves.csv")
    assert "give it, such as --timezone" in export("reserves.csv", "--format", "plexos", code=2)
    Path("summary.json").write_text('{"timezone": "Europe/Berlin"}')
    assert "from 2024-06-30 period 24 to 2024-07-01 period 23" in export(".", "--format", "plexos")


@pytest.mark.parametrize(
    ("old", "new", "words", "message"),
    [
        ("05:00:00+01:00", "05:00:00", (), "line 7, column 'time': '2024-01-10T05:00:00' is not a time with"),
        (",6.0,", ",,", (), "line 7, column 'up_mw': a blank cell"),
        (",6.5", ",-6.5", (), "line 7, column 'down_mw'"),
        (",6.0,", ",inf,", (), "line 7"),
        ("up_mw", "mw", (), "no column"),
        ("knn,6.0", "static,6.0", (), "reserves.csv: the reserves are by several methods"),
        ("", "", ("--timezone", "Europe/London"), "line 2, column 'time'"),
        ("", "", ("--timezone", "Berlin"), "not a known time zone"),
        ("", "", ("--to", "2024-01-11"), "on 2024-01-11"),
        ("", "", ("--trim",), "--trim applies only"),
        ("", "", ("--block-hours", "0"), "do not fill a day"),
        ("", "", ("--zone", "North", "--zone", "South"), "takes one --zone"),
        ("", "", ("--area", "North", "1", "--area", "South", "1"), "given twice"),
        ("", "", ("--model", "reserves.csv"), "not JSON"),
        ("", "", ("--model", "gone.json"), "gone.json: it cannot be read"),
        ("", "", ("--out", "reserves.csv"), "is a file"),
    ],
)
def test_a_mistake_is_one_message_and_no_file(export, old, new, words, message):
    path = Path("reserves.csv")
    write_csv(counted(), path)
    path.write_text(path.read_text().replace(old, new))
    assert message in export("reserves.csv", "--format", "egret", *BERLIN, *words, code=2)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "no rows"), (b"time,zone,up_mw,down_mw\n", "no rows"), (b"PAR1\x15\0", "UTF-8")],
)
def test_a_file_without_reserves(export, content, message):
    Path("reserves.csv").write_bytes(content)
    assert message in export("reserves.csv", "--format", "csv", code=2)


def test_the_users_model_is_never_overwritten(export):
    stored(counted())
    export("--format", "egret")
    before = grids.snapshot(Path("out"))
    assert "is an input" in export(
        "--format", "egret", "--model", "out/egret.json", "--floor-up", "9", code=2
    )
    assert grids.snapshot(Path("out")) == before


@pytest.mark.slow
def test_it_starts_neither_prefect_nor_a_model(export):
    stored(counted())
    script = (
        "import sys; from flexreserve.cli.main import main; assert not main(['export', '--format=egret']); "
        "assert not {'prefect', 'great_expectations', 'pypsa', 'egret'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
def test_a_real_run_exports_the_same_from_its_store_and_its_file(export, prefect_server):
    grids.write_grid(Path("grid"), *grids.make_grid(), method="static")
    assert main(["size", "grid", "--day", "2024-10-27", "--out", "run"]) == 0
    export("grid", "--format", "plexos", "--out", "a")
    export("run", "--format", "plexos", "--out", "b")
    assert rows("a/plexos.csv") == rows("b/plexos.csv")
    assert (
        pd.read_csv("a/plexos.csv")["North_Up"].tolist() == grids.read_reserves(Path("run"))["up_mw"].tolist()
    )
