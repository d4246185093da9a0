"""Delimited text to a `Sheet`: encoding, separator, title lines and blank rows are settled here alone."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from flexreserve.errors import InputError
from flexreserve.readers import limits
from flexreserve.readers.containers.header import SAMPLE_ROWS, header_cells, header_row
from flexreserve.readers.containers.sheet import Sheet, make_sheet
from flexreserve.readers.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(name: str, data: bytes, encoding: str | None) -> str:
    """A file's text: by the setting, a byte-order mark, UTF-8, or Windows-1252 if that reads as words."""
    encoding = encoding or next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        text = data.decode("cp1252", errors="replace")
        # Other code pages come out as runs of accented letters, or as signs inside words.
        if encoding or re.search("[\x80-\xff]{3}|[^\x00-\x7f\xa0\xc0-\xff€–—’°²]", text):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{name}, line {line}: this is not {encoding or 'UTF-8'} text; save it as UTF-8, "
                'or set `encoding` (--encoding), for example to "cp1250"'
            ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{name}, line {line}: this is not text, or it is damaged; give CSV, .xlsx, Parquet or a zip"
        )
    return text.replace("\ufeff", "").rstrip("\x1a")


def read_delimited(name: str, text: str, source: Source) -> Sheet:
    """The table in CSV-like text. Every cell is text."""
    if "\r" in text:
        text = re.sub(r"\r+\n?", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    lines = text[: 2**22].split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS]
    if _wrapped(lines):
        text = re.sub(r'(?m)^"(.*)"$', lambda line: line[1].replace('""', '"'), text)
        lines = text[: 2**22].split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS]
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)
    separator = source.separator or (declared[1] if declared else _separator(lines))
    sample = [_split(name, line, separator) for line in lines]
    headers, held_in = header_cells(sample, header_row(name, sample))
    limits.check(name, "columns", len(headers), limits.COLUMNS)
    limits.check(name, "rows", text.count("\n"), limits.ROWS)
    body = text[sum(len(line) + 1 for line in lines[: held_in.stop]) :]
    cells = _regular(body, separator, len(headers), held_in.stop + 1)
    cells = _irregular(name, body, separator, headers, held_in.stop + 1) if cells is None else cells
    return make_sheet(name, headers, cells, "line", separator == ",", "\n".join(lines[: held_in.start]))


def _wrapped(lines: Sequence[str]) -> bool:
    """Whether each line is one quoted cell, as a spreadsheet saves a file that it failed to split."""
    return all(re.fullmatch(r'"(?:[^"]|"")*"|', line) for line in lines)


def _separator(lines: Sequence[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip() and not line.startswith("#")]

    def agreement(separator: str) -> int:
        counts = Counter(line.count(separator) for line in bare if separator in line)
        return max(counts.values(), default=0)

    # A comma also stands in numbers and dates, so another separator wins if most lines have it.
    best = max("\t;|", key=agreement)
    present, commas = sum(best in line for line in bare), agreement(",")
    on_most = 2 * present > len(bare) > commas and best != "|"  # a bar also stands in names: BZN|FI
    return best if present and (on_most or agreement(best) >= commas) else ","


def _split(name: str, line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except (csv.Error, ValueError) as error:
        raise InputError(f"{name}: this is not a delimited table ({error}); check the file") from None


def _trimmed(column: pa.Array) -> pd.Series:
    text = pc.utf8_trim_whitespace(column)
    return pd.Series(pc.if_else(pc.equal(text, ""), None, text), dtype="str")


def _regular(body: str, separator: str, width: int, first_line: int) -> pd.DataFrame | None:
    """The fast way, for text with one row per line and the same number of cells in each."""
    if not body.strip() or not separator.isascii() or f'{separator} "' in body or body.count('"') % 2:
        return None
    names = [str(i) for i in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**24, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except (pa.ArrowException, ValueError):
        return None
    if len(table) != body.count("\n") + (not body.endswith("\n")):
        return None
    cells = pd.DataFrame({name: _trimmed(table[name]) for name in names})
    return cells.set_axis(pd.RangeIndex(first_line, first_line + len(cells)))


def _irregular(name: str, body: str, separator: str, headers: Sequence[str], first_line: int) -> pd.DataFrame:
    width = len(headers)
    reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=True)
    rows, lines, line, last_width = [], [], first_line, 0
    unclosed = "a quote is opened and not closed; close or remove it"
    try:
        for row in reader:
            if any(cell.count("\n") > 1 and separator in cell for cell in row):
                raise InputError(f"{name}, line {line}: {unclosed}")
            if row and not re.match(r"#\s", row[0]):
                if any(cell.strip() for cell in row[width:]):
                    raise InputError(
                        f"{name}, line {line}: {len(row)} cells under {width} headers; put quotes around "
                        f"cells that contain {separator!r}"
                    )
                rows.append(row[:width] + [""] * (width - len(row)))
                lines.append(line)
            line, last_width = first_line + reader.line_num, len(row)
    except csv.Error:
        raise InputError(f"{name}, line {line}: {unclosed}") from None
    if (
        not body.endswith("\n")
        and not re.search(r"(?i)\bend of\b", body.rpartition("\n")[2])
        and (body.rpartition("\n")[2].count('"') % 2 or 1 < last_width < sum(map(bool, headers)))
    ):
        raise InputError(
            f"{name}, line {line - 1}: the file stops in the middle of a row; fetch or save it again"
        )
    columns = list(zip(*rows, strict=True)) or [()] * width
    cells = pd.DataFrame(
        {i: _trimmed(pa.array(column, pa.large_string())) for i, column in enumerate(columns)}
    )
    return cells.set_axis(pd.Index(np.array(lines, dtype=np.int64)))
