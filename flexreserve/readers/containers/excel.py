"""Excel workbooks to sheets."""

import io
import warnings
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

import pandas as pd

from flexreserve.errors import InputError
from flexreserve.readers import limits
from flexreserve.readers.columns.vocabulary import kind_in
from flexreserve.readers.containers.header import SAMPLE_ROWS, header_row
from flexreserve.readers.containers.sheet import Sheet, key, listed, make_sheet, quoted
from flexreserve.readers.source import Source


def read_workbook(name: str, data: bytes, source: Source) -> list[Sheet]:
    """The worksheet named by `sheet`, those named as forecasts or actuals, or the only one with a table."""
    tabs = _tabs(name, data, source.sheet)
    if source.sheet is None:
        tables = {title: rows for title, rows in tabs.items() if _has_table(rows)}
        tables = tables or dict(list(tabs.items())[:1])
        of_kind = {title: rows for title, rows in tables.items() if kind_in(title) == source.kind}
        tabs = of_kind if source.kind and of_kind else tables
    if len(tabs) > 1 and sorted(str(kind_in(title)) for title in tabs) != ["actual", "forecast"]:
        raise InputError(
            f"{name}: it has tables on the sheets {listed(list(tabs))}; choose one with `sheet` (--sheet)"
        )
    return [_sheet(name, title, rows) for title, rows in tabs.items()]


def _sheet(name: str, title: str, rows: list[list[Any]]) -> Sheet:
    place = f"sheet {quoted(title)}, row"
    sample = [["" if cell is None else str(cell) for cell in row] for row in rows[:SAMPLE_ROWS]]
    top = header_row(name, sample)
    width = max(map(len, rows[top:]))
    body = [row + [None] * (width - len(row)) for row in rows[top + 1 :]]
    cells = pd.DataFrame(body, range(top + 2, len(rows) + 1), range(width), dtype=object).infer_objects()
    headers = sample[top] + [""] * (width - len(sample[top]))
    above = "\n".join(" ".join(row) for row in sample[:top])
    return replace(make_sheet(name, headers, cells, place, title=above), tab=title)


def _tabs(name: str, data: bytes, wanted: str | None) -> dict[str, list[list[Any]]]:
    import openpyxl  # a third of a second, which only workbooks should cost

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            visible = [tab for tab in book.worksheets if tab.sheet_state == "visible"]
            tabs = [tab for tab in book.worksheets if key(tab.title) == key(wanted)] if wanted else visible
            if not tabs:
                raise InputError(
                    f"{name}: no sheet {quoted(wanted)} among {listed(book.sheetnames)}; correct `sheet`"
                )
            return {tab.title: _rows(name, tab) for tab in tabs}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{name}: the workbook is damaged ({type(error).__name__}); save it again as .xlsx"
        ) from None


def _rows(name: str, tab: Any) -> list[list[Any]]:
    tab.reset_dimensions()  # some writers state a wrong size, which would cut rows off
    rows, cells = [], 0
    for row in tab.iter_rows(values_only=True):
        cells += len(row) + 1
        limits.check(name, "cells", cells, limits.WORKBOOK_CELLS, "save it as CSV or Parquet")
        rows.append([_cell(cell) for cell in row])
        while rows[-1] and rows[-1][-1] is None:
            rows[-1].pop()
    cells = len(rows) * max(map(len, rows), default=0)
    limits.check(name, "cells", cells, limits.WORKBOOK_CELLS, "save it as CSV")
    return rows


def _cell(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell.strip() or None
    if isinstance(cell, datetime) and cell.year <= 1900:  # 24:00, formatted as a time of day
        cell = cell - datetime(1899, 12, 31)
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(cell, datetime):  # a column filled down drifts by milliseconds
        return (cell + timedelta(milliseconds=500)).replace(microsecond=0).isoformat(" ")
    return cell.isoformat() if isinstance(cell, date) else cell


def _has_table(rows: list[list[Any]]) -> bool:
    with_digits = (sum(any(c.isdigit() for c in str(cell)) for cell in row) for row in rows[:SAMPLE_ROWS])
    return any(count > 1 for count in with_digits)
