"""CSV for people: a spreadsheet that opens it shows every name as text and runs none as a formula."""

import re
from pathlib import Path
from typing import IO

import pandas as pd

# Apostrophes count too, so that a name which itself starts with '= survives the round trip.
_FORMULA = re.compile(r"'*(?:[=@\t\r]|[+-](?!\d*\.?\d+(?:[eE][+-]?\d+)?\Z|\Z))")


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would evaluate."""
    return f"'{text}" if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    """The inverse of `protect`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(frame: pd.DataFrame, target: Path | str | IO[str]) -> None:
    """Write UTF-8 without the index. Times with a zone become ISO 8601 with their offset."""
    shown = pd.DataFrame({i: _shown(frame.iloc[:, i]) for i in range(frame.shape[1])})
    header = [protect(str(name)) for name in frame.columns]
    shown.to_csv(target, index=False, header=header, lineterminator="\n", encoding="utf-8")


def _shown(column: pd.Series) -> pd.Series:
    column = column.reset_index(drop=True)
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        codes, times = pd.factorize(column)
        texts = [time.isoformat() for time in pd.DatetimeIndex(times).to_pydatetime()]
        return pd.Series([*texts, ""]).take(codes).reset_index(drop=True)
    if isinstance(column.dtype, pd.StringDtype):
        return column.map({text: protect(text) for text in column.dropna().unique()})
    if column.dtype.kind == "O":
        return column.astype(object).map(lambda cell: protect(cell) if isinstance(cell, str) else cell)
    return column
