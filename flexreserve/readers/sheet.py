"""A table as it stands in a file, before any cell is interpreted."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from flexreserve.errors import InputError


@dataclass(frozen=True)
class Sheet:
    """Cells under their headers, indexed by line or row number. Text is trimmed, and blank cells are missing."""

    name: str
    cells: pd.DataFrame
    place: str = "line"
    separator: str | None = None
    title: str = ""

    @cached_property
    def headers(self) -> dict[str, str]:
        """Each header as written, by its `key`."""
        return {key(header): header for header in self.cells.columns}

    def has(self, *keys: str) -> bool:
        """Whether there is a column for every one of these keys."""
        return all(name in self.headers for name in keys)

    def find(self, *keys: str) -> str | None:
        """The header of the first of these keys that has a column."""
        return next((self.headers[name] for name in keys if name in self.headers), None)

    def need(self, *keys: str) -> str:
        """As `find`, but the column must be there."""
        header = self.find(*keys)
        if header is None:
            raise self.error(f"there is no column {keys[0]!r} among {self.listing}; export the file with it")
        return header

    @property
    def listing(self) -> str:
        """The headers, for a message."""
        return listed(list(self.cells.columns))

    def error(self, message: str, line: object = None, header: str | None = None) -> InputError:
        """An error that names the file and the place in it."""
        where = [self.name]
        where += [] if line is None else [f"{self.place} {line}"]
        where += [] if header is None else [f"column {quoted(header)}"]
        return InputError(f"{', '.join(where)}: {message}")

    def refuse(self, bad: pd.Series, header: str, message: str) -> None:
        """Raise for the first row that is `bad`, quoting its cell before the message."""
        if bad.any():
            line = bad.idxmax()
            cell = self.cells[header].loc[line]
            raise self.error(f"{'a blank cell' if pd.isna(cell) else quoted(cell)} {message}", line, header)


def key(header: str) -> str:
    """A header without case, spaces and punctuation: `Time Stamp` and `time_stamp` are both `timestamp`."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", header).casefold()) or header


def quoted(cell: object) -> str:
    """A cell for a message: short, and with control characters spelled out."""
    text = str(cell)
    return repr(text if len(text) <= 80 else text[:77] + "...")


def listed(names: list[str], most: int = 12) -> str:
    """Names for a message."""
    return ", ".join(map(quoted, names[:most])) + (", ..." if len(names) > most else "")
