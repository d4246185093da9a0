import gzip
import io

import h5py
import pandas as pd
import pytest

from flexreserve.errors import InputError
from flexreserve.readers import limits
from tests.readers.tools import table, workbook, zipped

HEADER = "time,zone,resource,mw"
ROWS = [["2024-06-14T00:00Z", f"Z{n}", "load", 1] for n in range(2001)]
SMALL = table(HEADER, ROWS[:5])
FRAME = pd.DataFrame(ROWS[:5], columns=HEADER.split(","))


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("FILE_BYTES", SMALL),
        ("ROWS", SMALL),
        ("ROWS", FRAME.to_parquet()),
        ("ROWS", FRAME.to_json(orient="records")),
        ("ZONE_ROWS", FRAME.assign(zone="A", resource="wind", plant=list("abcde")).to_parquet()),
        ("COLUMNS", SMALL),
        ("COLUMNS", FRAME.to_parquet()),
        ("UNPACKED_BYTES", FRAME.to_parquet()),
        ("UNPACKED_BYTES", workbook(Data=[HEADER.split(","), *ROWS[:5]])),
        ("WORKBOOK_CELLS", workbook(Data=[HEADER.split(","), *ROWS[:5]])),
        ("ARCHIVE_MEMBERS", zipped({f"{n}.csv": SMALL for n in range(4)})),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "file",
)
def test_each_limit_is_named(read, monkeypatch, limit, content):
    assert read(content)["mw"].sum() == 5
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match=r"actuals\.csv.*over the limit of 3;"):
        read(content)


def test_zones(read):
    assert len(read(table(HEADER, ROWS[:2000]))) == 2000
    with pytest.raises(InputError, match="2,001 zones is over the limit of 2,000"):
        read(table(HEADER, ROWS))
    assert read(table(HEADER, ROWS), zones={"Z*": "All"})["mw"].tolist() == [2001]


@pytest.mark.parametrize("pack", [lambda data: zipped({"a.csv": data}), lambda data: gzip.compress(data, 3)])
def test_a_small_file_that_unpacks_to_a_great_deal(read, pack):
    with pytest.raises(InputError, match="bytes unpacked is over the limit"):
        read(pack(bytes(2**26 + 1)))


def test_an_hdf5_array_that_is_declared_and_not_stored(read):
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        file.create_dataset("actuals", (10**12,), "f8", chunks=(1024,))
    with pytest.raises(InputError, match="bytes unpacked is over the limit"):
        read(stream.getvalue())


def test_archives_within_archives(read):
    content = SMALL
    for _ in range(3):
        content = zipped({"actuals.zip": content})
    assert len(read(content)) == 5
    with pytest.raises(InputError, match="nested"):
        read(zipped({"actuals.zip": content}))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("Z1", "Z" * 201, "at most 200 characters"), ("2024", "9999", "outside the years")],
)
def test_names_and_years(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(SMALL.replace(old, new))
