"""Tables for pages, Markdown, the terminal and files. Text stays text in each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from flexreserve.readers.text_out import write_csv

Columns = Mapping[str, tuple[str, str]]  # column: (heading, format); an empty format is text
BLANK = "–"


@dataclass(frozen=True)
class Table:
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]


def table(frame: pd.DataFrame, columns: Columns) -> Table:
    """The named columns, formatted. A missing value is a dash."""
    formats = [spec for _, spec in columns.values()]
    rows = [
        [BLANK if pd.isna(value) else format(value, spec) for value, spec in zip(row, formats, strict=True)]
        for row in frame[list(columns)].itertuples(index=False)
    ]
    return Table([heading for heading, _ in columns.values()], [bool(spec) for spec in formats], rows)


def as_text(shown: Table) -> str:
    """Aligned columns for a terminal."""
    lines = [shown.headings, *shown.rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    specs = [
        f"{'>' if numeric else '<'}{width}" for numeric, width in zip(shown.numeric, widths, strict=True)
    ]
    return "\n".join("  ".join(map(format, line, specs)).rstrip() for line in lines)


def as_markdown(shown: Table) -> str:
    """A Markdown table."""
    head, *body = ([escape_markdown(cell) for cell in line] for line in (shown.headings, *shown.rows))
    rule = ["---:" if numeric else "---" for numeric in shown.numeric]
    return "\n".join(f"| {' | '.join(line)} |" for line in (head, rule, *body))


def escape_markdown(text: str) -> str:
    """Text that Markdown shows as it is, on one line."""
    return re.sub(r"([\\`*_\[\]<>|&#~$])", r"\\\1", " ".join(text.split()))


def write_tables(out: Path, tables: Mapping[str, pd.DataFrame], timezone: str) -> None:
    """Each table as NAME.parquet and NAME.csv, the latter with local ISO 8601 times."""
    out.mkdir(parents=True, exist_ok=True)
    for name, frame in tables.items():
        frame.to_parquet(out / f"{name}.parquet", index=False)
        times = frame.select_dtypes("datetimetz")
        write_csv(
            frame.assign(**{str(c): times[c].dt.tz_convert(timezone) for c in times}), out / f"{name}.csv"
        )
