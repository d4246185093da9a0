"""The page on data against the code."""

import re
import tomllib
from pathlib import Path

import pytest

from flexreserve.readers import limits
from flexreserve.readers.columns.roles import ROLES
from flexreserve.readers.publishers import PUBLISHERS
from flexreserve.readers.source import Source
from tests.readers.tools import table

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "data.md").read_text(encoding="utf-8")
INPUTS = [
    settings
    for block in re.findall(r"(?s)```toml\n(.*?)```", PAGE)
    for settings in tomllib.loads(block)["input"]
]


def test_every_setting_format_role_and_limit_is_there():
    settings = PAGE.partition("## Settings of an input")[2]
    assert set(re.findall(r"(?m)^\| `(\w+)`", settings)) == set(Source.model_fields)
    assert [name for name in (*PUBLISHERS, *ROLES) if f"`{name}`" not in PAGE] == []
    counts = ("ROWS", "ZONE_ROWS", "PART_ROWS", "COLUMNS", "ARCHIVE_MEMBERS", "WORKBOOK_CELLS", "ZONES")
    assert [name for name in counts if not re.search(rf" {getattr(limits, name):,}(?!,\d)", PAGE)] == []


@pytest.mark.parametrize("settings", INPUTS)
def test_examples_are_valid(settings):
    assert Source(**settings).path == settings["path"]


def test_the_example_of_plants(read):
    (settings,) = (
        {k: v for k, v in example.items() if k != "path"} for example in INPUTS if "zones" in example
    )
    plants = ("WP-N1", "WP-N2", "WP-S1", "Test rig")
    rows = [(f"2024-06-14T00:{end}Z", plant, 250) for end in (15, 30) for plant in plants]
    found = read(table("Messzeit,Anlage,Ertrag", rows), **settings)
    assert [(row.time.minute, row.zone, row.mw) for row in found.itertuples()] == [
        (0, "North", 2), (15, "North", 2), (0, "South", 1), (15, "South", 1),
    ]  # fmt: skip


def test_the_example_of_the_format(read):
    text = re.search(r"(?s)```csv\n(.*?)```", (ROOT / "data" / "README.md").read_text(encoding="utf-8"))[1]
    assert [time.hour for time in read(text, "forecasts.csv")["time"]] == [0, 1]
