"""The note that goes with an export's files, which have no room for flags."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from flexreserve.errors import InputError
from flexreserve.readers.containers.sheet import quoted

SYNTHETIC = "The study is synthetic: it describes no real grid."
_MOST_LINES = 30


def flag_lines(rows: pd.DataFrame) -> list[str]:
    """A line for each zone and flag of rows with `time`, `zone` and `flag`."""
    rows = rows[rows["flag"] != ""]
    if rows.empty:
        return []
    spans = rows.groupby(["zone", "flag"], sort=False)["time"].agg(["size", "min", "max"]).reset_index()
    return [
        f"Flag on {quoted(zone)}, {count} interval(s) from {first:%F %R} to {last:%F %R}: {flag}."
        for zone, flag, count, first, last in spans.itertuples(index=False)
    ]


def require_free(paths: Iterable[Path], inputs: Sequence[Path | None] = ()) -> None:
    """Refuse to write over an input or a folder."""
    for path in paths:
        is_input = any(given and path.exists() and path.samefile(given) for given in inputs)
        if is_input or path.is_dir():
            raise InputError(
                f"{path} is {'an input' if is_input else 'a folder'} and stays; give another --out"
            )


def printed(lines: Sequence[str], paths: Sequence[Path]) -> str:
    """The note's first lines, and what was written. The last of the paths has the whole note."""
    left = len(lines) - _MOST_LINES
    more = [f"... and {left} more lines, in {paths[-1].name}."] * (left > 0)
    return "\n".join([*lines[:_MOST_LINES], *more, f"Wrote {', '.join(map(str, paths))}"])
