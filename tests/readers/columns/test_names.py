"""A zone's name is text, whatever it looks like."""

import csv
import io

import pandas as pd
import pytest

from flexreserve.cli.main import main
from tests.readers.tools import save, table, workbook, zipped

NAMES = ["../x", "N.Y.C.", "NA", "null", "=1+1", "@a", "<b>", "O'Brien", "007", "1.0", "a,b", 'a "b"', "東京"]
TIME = "2024-06-14T00:00Z"
FRAME = pd.DataFrame({"time": TIME, "zone": NAMES, "resource": "load", "mw": range(len(NAMES))})
WIDE = FRAME.pivot(index="time", columns="zone", values="mw")
# A spreadsheet keeps =1+1 as text behind an apostrophe.
TYPED = FRAME.replace({"=1+1": "'=1+1"})
FILES = {
    "long": FRAME.to_csv(index=False),
    "wide": WIDE.to_csv(),
    "Parquet": FRAME.to_parquet(),
    "JSON": FRAME.to_json(orient="records"),
    "workbook": workbook(Data=[list(TYPED), *TYPED.itertuples(index=False)]),
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_odd_names_are_read_as_written(read, content):
    rows = read(content, resource="load")
    assert dict(zip(rows["zone"], rows["mw"], strict=True)) == {name: n for n, name in enumerate(NAMES)}


def test_printed_names_are_no_formulas_and_read_back(read, tmp_path, capsys):
    assert main(["read", str(save(tmp_path / "actuals.csv", FILES["long"]))]) == 0
    printed = capsys.readouterr().out
    shown = {row["zone"] for row in csv.DictReader(io.StringIO(printed))}
    assert shown == set(NAMES) - {"=1+1", "@a"} | {"'=1+1", "'@a"}
    assert sorted(read(printed, "again.csv")["zone"]) == sorted(NAMES)


def test_one_zone_in_two_letter_cases_is_one_zone(read):
    rows = read(
        table("time,zone,mw", ["2024-06-14T00:00Z,West,1", "2024-06-14T01:00Z,WEST,2"]), resource="load"
    )
    assert rows["zone"].tolist() == ["West", "West"]


def test_a_members_name_never_becomes_a_path(read, tmp_path):
    assert len(read(zipped({"../actuals.csv": FILES["long"]}), "inside/a.zip")) == len(NAMES)
    assert [path.name for path in tmp_path.rglob("*.*")] == ["a.zip"]
