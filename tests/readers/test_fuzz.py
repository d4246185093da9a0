"""Damaged files give a sound table or a refusal that names the file, and never another exception."""

import os
import random
import re
import zipfile
from decimal import Decimal
from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from flexreserve.errors import InputError
from flexreserve.readers.rows import DTYPES, SERIES
from tests.readers.publishers.test_publishers import SHAPES
from tests.readers.tables.test_tables import SAME, wide
from tests.readers.tools import span, table, zipped

ROUNDS = int(os.environ.get("FLEXRESERVE_FUZZ_ROUNDS", "3"))
CELLS = [
    "", " ", "-", "n/e", "NaN", "inf", "1e400", "-0", "0", "25", "1.234", "1,234", "9" * 30, "24:00", "25:61",
    "2024-02-30", "0001-01-01", "31/12/9999 23:59", "2025-10-26T02:30+25:00", "2025-03-30 02:30", "PT0M", "Y",
    "UTC", "Europe/Nowhere", '"', "\n", "\0", "=1+1", "٣", "²", "ß", "time", "zone", "mw", "q0", "q50",
    "date", "hour", "end", "period", "minutes", "issue_time", "unit", "plant", "tz", "dst", "kind",
    "Total", "MWh",
]  # fmt: skip
SETTINGS = [
    {"zone": "A"}, {"resource": "wind"}, {"kind": "forecast"}, {"timezone": "America/Santiago"},
    {"unit": "MWh"},
    {"interval": "end"}, {"step_minutes": 15}, {"decimal": ","}, {"date_order": "ymd"}, {"format": "table"},
    {"zones": {"*": "All"}}, {"zones": {"*": ""}}, {"repeated_hour": "drop"}, {"separator": '"'},
]  # fmt: skip
AUTUMN = span("2025-10-26", "Europe/Berlin")
TABLES = {
    **{name: SAME[name] for name in ("clean", "padded title", "zip", "workbook", "Parquet", "JSON")},
    "wide": wide("load forecast", "load q10", "load actual", "wind onshore", "wind offshore"),
    "numbered": table("date,HE,dst,load", [(t.date(), t.hour + 1, t.fold, 5) for t in AUTUMN[:6]]),
    "periods": table("year,month,day,period,load", [(2025, 10, 26, n, 5) for n in range(1, 26)]),
    "ranges": table("start,end,issued,load", [(t, t + AUTUMN.freq, AUTUMN[0], 5) for t in AUTUMN[:6]]),
    "offsets": table("time,tz,minutes,load", [(f"{t:%d.%m.%Y %H:%M}", f"{t:%Z}", 60, 5) for t in AUTUMN[:6]]),
    "across": table("date," + ",".join(map(str, range(1, 25))), [("2025-10-25", *range(24))]),
}


def damaged_text(text, rng):
    lines = [re.split(r'("?[,;\t]"?|": )', line) for line in text.split("\n")]
    line, cell = rng.choice([lines[0], *lines]), rng.choice(CELLS)
    at = 2 * rng.randrange((len(line) + 1) // 2)
    match rng.randrange(7):
        case 0 | 1:
            line[at] = cell
        case 2:
            lines[0][min(at, len(lines[0]) - 1)] = cell
        case 3:
            lines[1:] = [[*row[:at], cell, *row[at + 1 :]] if len(row) > at else row for row in lines[1:]]
        case 4:
            lines = [row[:at] + row[at + 2 :] for row in lines]
        case 5:
            lines[1:] = rng.choices(lines, k=rng.randrange(5))
        case 6:
            return text[: rng.randrange(len(text) + 1)]
    return "\n".join(map("".join, lines))


def damaged(content, rng):
    if isinstance(content, str):
        return damaged_text(content, rng)
    if zipfile.is_zipfile(BytesIO(content)) and rng.random() < 0.6:
        archive = zipfile.ZipFile(BytesIO(content))
        files = {name: archive.read(name) for name in archive.namelist()}
        name = rng.choice(list(files))
        return zipped(files | {name: flipped(files[name], rng)})
    return flipped(content, rng)


def flipped(data, rng):
    at = rng.randrange(len(data))
    return data[:at] + rng.choice([rng.randbytes(1), b"\xff" * 4, b"0"]) + data[at + 1 :]


def check(read, content, name, settings):
    try:
        rows = read(content, name, **settings)
    except InputError as error:
        assert name in str(error) and "\n" not in str(error)
        return
    assert {column: str(rows[column].dtype) for column in DTYPES} == DTYPES
    assert rows[["time", "minutes", *SERIES]].notna().all(axis=None)
    assert (rows["minutes"] > 0).all() and not np.isinf(rows["mw"]).any()
    assert not rows.duplicated([*SERIES, "time", "issue_time"]).any()


@pytest.mark.parametrize("name", [*SHAPES, *TABLES])
def test_damage_gives_a_table_or_a_refusal(read, name):
    if name in SHAPES:
        timezone, steps, write, _ = SHAPES[name]
        day = "2025-11-02" if timezone.startswith("America") else "2025-10-26"
        whole, usual = write(span(day, timezone, steps[-1])[:6]), {}
    else:
        whole, usual = TABLES[name], {"kind": "actual", "timezone": "Europe/Berlin"}
        usual |= {} if name in SAME else {"zone": "A", "resource": "load"}
    for number in range(ROUNDS):
        rng = random.Random(f"{name} {number}")
        content, settings = damaged(whole, rng), usual | (rng.choice(SETTINGS) if rng.random() < 0.3 else {})
        if isinstance(content, str) and rng.random() < 0.3:
            content = damaged(content, rng)
        check(read, content, name, settings)


MORNING = AUTUMN[:5]
STAMPS = [
    list(MORNING),
    list(MORNING.tz_localize(None)),
    list(MORNING.date),
    list(MORNING.time),
    list(MORNING - MORNING[0]),
    *(list(MORNING.strftime(spelling)) for spelling in ("%d.%m.%Y %H:%M", "%Y-%m-%d", "%H:%M", "%Z")),
]
NUMBERS = [[1, 2, 3, 4, 5], [0.5, np.nan, 60, 15, -1], [Decimal("2.5")] * 5, [True] * 5, [None] * 5]
WORDS = [
    ["A", "A", "B", "B", "B"],
    ["load"] * 5,
    ["Wind onshore"] * 5,
    ["actual"] * 5,
    ["kWh"] * 5,
    [b"x"] * 5,
]
COLUMNS = {
    **dict.fromkeys(("time", "end", "date", "issued", "tz"), STAMPS),
    **dict.fromkeys(("HE", "hour", "HB", "minute", "minutes", "period", "dst", "day"), NUMBERS + STAMPS[3:]),
    **dict.fromkeys(("mw", "q10", "P90", "MWh", "load forecast", "North", "Total"), NUMBERS),
    **dict.fromkeys(("zone", "plant", "resource", "kind", "unit", "type"), WORDS),
}


@pytest.mark.parametrize("form", ["to_csv", "to_parquet"])
def test_any_mix_of_columns_gives_a_table_or_a_refusal(read, form):
    for number in range(10 * ROUNDS):
        rng = random.Random(f"{form} {number}")
        headers = [rng.choice(["time", "date"]), "mw", *rng.sample(list(COLUMNS), rng.randrange(4))]
        pools = {h: COLUMNS[h] if rng.random() < 0.9 else STAMPS + NUMBERS + WORDS for h in headers}
        frame = pd.DataFrame({header: rng.choice(pool) for header, pool in pools.items()})
        settings = {"kind": "forecast", "zone": "A", "resource": "load", "timezone": "Europe/Berlin"}
        check(read, getattr(frame, form)(index=False), "mixed", settings | rng.choice([{}] * 9 + SETTINGS))
