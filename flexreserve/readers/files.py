"""A file of any supported kind as the checked table."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from flexreserve.readers.delimited import decode, make_sheet, read_delimited
from flexreserve.readers.source import Source
from flexreserve.readers.table import read_table


def read_file(path: Path, source: Source, timezone: str | None) -> pd.DataFrame:
    """The file's rows."""
    if path.suffix == ".parquet":
        frame = pd.read_parquet(path)
        return read_table(make_sheet(path.name, list(frame.columns), frame, "row"), source, timezone)
    text = decode(path.name, path.read_bytes(), source.encoding)
    return read_table(read_delimited(path.name, text, source), source, timezone)


def read_parts(path: Path, source: Source, timezone: str | None) -> Iterator[pd.DataFrame]:
    """The same rows in parts, each holding whole zones."""
    yield read_file(path, source, timezone)
