"""The cache keeps few files, however many runs add to it."""

import numpy as np
import pytest

from flexreserve.store.blocks import MOST_SMALL_FILES, Blocks, compact
from flexreserve.store.cache import Cache
from tests.desk import Desk, without_server
from tests.grids import make_grid, on, write_grid

FOLDER = "cache/size/North/2024"


def block(number):
    return {"mw": np.full(number % 3, float(number)), "name": np.array([f"n{number}"] * (number % 3), object)}


def test_merged_files_keep_every_block_and_only_the_newest_of_a_slot(tmp_path):
    cache = Cache(tmp_path)
    for number in range(30):
        blocks = {f"day {number}": block(number), f"month {number}": block(number)}
        Blocks(cache, FOLDER).add(blocks, {"zone": "North"}, {f"month {number}": "October"})
        compact(cache, FOLDER)
        assert len(list((tmp_path / FOLDER).iterdir())) <= MOST_SMALL_FILES
    found = Blocks(cache, FOLDER).read(
        [f"{kind} {number}" for kind in ("day", "month") for number in range(30)]
    )
    for number in range(30):
        assert {name: cells.tolist() for name, cells in found[f"day {number}"].items()} == {
            "mw": [number] * (number % 3),
            "name": [f"n{number}"] * (number % 3),
        }
    months = [key for key in found if key.startswith("month")]
    assert "month 29" in months and len(months) <= MOST_SMALL_FILES


def test_a_reader_follows_files_that_another_run_merges(tmp_path):
    cache, keys = Cache(tmp_path), [str(number) for number in range(MOST_SMALL_FILES + 1)]
    for key in keys:
        Blocks(cache, FOLDER).add({key: block(1)}, {}, {})
    reader = Blocks(cache, FOLDER)
    assert reader.holding(keys) == set(keys)
    compact(cache, FOLDER)
    assert len(list((tmp_path / FOLDER).iterdir())) == 1 and sorted(reader.read(keys)) == keys


@pytest.mark.slow
def test_each_day_adds_a_days_work_and_ends_where_one_run_would(tmp_path, monkeypatch):
    without_server(monkeypatch, plots=False)
    forecasts, actuals = make_grid("2024-09-20", 38, resources=["load"])
    desk = Desk(tmp_path / "daily", forecasts, actuals)
    for day in range(15, 28):
        grown = (
            forecasts[on(forecasts, "2024", f"2024-10-{day}")],
            actuals[on(actuals, "2024", f"2024-10-{day - 2}")],
        )
        write_grid(desk.study, *grown, method="adaptive")
        desk.run("size", "--day", f"2024-10-{day}")
    of_a_day = dict.fromkeys(["resample", "validate", "check", "density", "convolve", "misses", "size"], 1)
    assert desk.summary["computed"] == {"ingest": 2, **of_a_day}
    folders = [folder for folder in desk.store.glob("cache/*/*/*") if folder.is_dir()]
    assert max(len(list(folder.iterdir())) for folder in folders) <= MOST_SMALL_FILES
    once = Desk(tmp_path / "once", *grown, method="adaptive")
    once.run("size", "--day", "2024-10-27")
    assert once.reserves.equals(desk.reserves) and once.summary["recent"] == desk.summary["recent"]
