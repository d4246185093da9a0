"""Big files are read a few zones at a time. A small `PART_ROWS` makes small files big."""

import errno
import tempfile

import numpy as np
import pandas as pd
import pytest

from flexreserve.errors import InputError, RunError
from flexreserve.readers import limits
from flexreserve.readers.containers import parquet
from flexreserve.readers.files import read_file, read_parts
from flexreserve.readers.source import Source
from tests.readers.tools import mw, span

TIMES = span("2024-10-27", "Europe/Berlin")
LONG = pd.DataFrame(
    [(t, f"Z{n}", "wind", mw(t, n), mw(t, n) - 5 if n == 4 else np.nan) for t in TIMES for n in range(6)],
    columns=["time", "zone", "resource", "mw", "q10"],
)
WIDE = LONG.pivot(index="time", columns="zone", values="mw").add_suffix(" wind")
FRAMES = {
    "by time": LONG,
    "by zone": LONG.sort_values("zone", kind="stable"),
    "categories and wall times": LONG.astype({"zone": "category"}).assign(
        time=LONG["time"].dt.tz_localize(None)
    ),
    "numbered zones": LONG.assign(zone=LONG["zone"].str[1].astype(int)),
    "wide": WIDE.assign(**{"Z4 wind q10": WIDE["Z4 wind"] - 5}),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "forecasts.parquet"


def shrink(monkeypatch):
    monkeypatch.setattr(limits, "PART_ROWS", 2 * len(TIMES))
    monkeypatch.setattr(parquet, "_BATCH_ROWS", 40)
    monkeypatch.setattr(parquet, "_HELD_BYTES", 1500)  # so some rows wait in memory, and some in a file


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_parts_hold_whole_zones_and_equal_the_file_read_at_once(path, monkeypatch, frame):
    frame.to_parquet(path, row_group_size=64)
    source = Source(path=path.name, timezone="Europe/Berlin")
    at_once = read_file(path, source, None)
    shrink(monkeypatch)
    parts = list(read_parts(path, source, None))
    assert [part["zone"].value_counts().tolist() for part in parts] == [[25, 25]] * 3
    assert all(part.dtypes.equals(at_once.dtypes) for part in parts)
    assert read_file(path, source, None).equals(at_once)


@pytest.mark.parametrize("frame", [LONG, WIDE])
def test_plants_of_one_zone_stay_in_one_part(path, monkeypatch, frame):
    frame.rename(columns=lambda name: name.removesuffix(" wind")).to_parquet(path)
    shrink(monkeypatch)
    source = Source(path=path.name, resource="wind", zones={"Z[05]": "Ends"}, zone="Ends")
    assert read_file(path, source, None)["mw"].tolist() == [mw(t, 0) + mw(t, 5) for t in TIMES]


@pytest.mark.parametrize(("column", "cell"), [("mw", np.inf), ("zone", None)])
def test_a_fault_keeps_its_row_number(path, monkeypatch, column, cell):
    frame = LONG.astype({"mw": float})
    frame.loc[100, column] = cell
    frame.to_parquet(path)
    shrink(monkeypatch)
    with pytest.raises(InputError, match=f"row 101, column '{column}'"):
        read_file(path, Source(path=path.name), None)


def test_a_full_disk_is_not_blamed_on_the_file(path, monkeypatch):
    def full(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    LONG.to_parquet(path)
    shrink(monkeypatch)
    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(RunError, match=r"No space left.*TMPDIR"):
        read_file(path, Source(path=path.name), None)
