"""Native long tables."""

import re

import numpy as np
import pandas as pd

from flexreserve.readers.delimited import make_sheet
from flexreserve.readers.numbers import read_numbers
from flexreserve.readers.rows import empty
from flexreserve.readers.series import finish
from flexreserve.readers.sheet import Sheet
from flexreserve.readers.source import Source
from flexreserve.readers.stamps import read_times
from flexreserve.readers.text_out import unprotect


def from_frame(frame: pd.DataFrame, kind: str, timezone: str | None) -> pd.DataFrame:
    """A frame in the native format as the checked table. Touches no file."""
    sheet = make_sheet(f"the {kind} frame", list(frame.columns), frame.reset_index(drop=True), "row")
    return read_table(sheet, Source.model_validate({"path": "frame", "kind": kind}), timezone)


def read_table(sheet: Sheet, source: Source, timezone: str | None) -> pd.DataFrame:
    """A long table as the checked table."""
    time = sheet.need("time")
    if sheet.cells.empty:
        return empty()
    draft = pd.DataFrame({"time": read_times(sheet, time, source.date_order)})
    zones = sheet.cells[sheet.need("zone")].astype("str")
    draft["zone"] = zones.map({zone: unprotect(zone) for zone in zones.unique()})
    draft["resource"] = sheet.cells[sheet.need("resource")].astype("str")
    draft["kind"] = source.kind
    draft["mw"] = (
        read_numbers(sheet, [sheet.need("mw")], source.decimal).iloc[:, 0] if sheet.has("mw") else np.nan
    )
    if issue := sheet.find("issuetime"):
        draft["issue_time"] = read_times(sheet, issue, source.date_order)
    for header in sheet.cells.columns:
        if found := re.fullmatch(r"(q|poe|lower|upper)([\d.]+)", header):
            n = float(found[2])
            level = {"q": n, "poe": 100 - n, "lower": 50 - n / 2, "upper": 50 + n / 2}[found[1]]
            draft[f"q{level:g}"] = read_numbers(sheet, [header], source.decimal)[header]
    return finish(draft, sheet, source, source.timezone or timezone)
