"""The local files behind a source."""

from datetime import date
from pathlib import Path

from flexreserve.errors import InputError
from flexreserve.readers.source import Source


def locate(
    source: Source, folder: Path, first_day: date, last_day: date, downloads: Path, history_days: int
) -> list[Path]:
    """The files for a run that delivers first_day..last_day, in a stable order."""
    path = folder / source.path
    found = [path] if path.is_file() else sorted(path.parent.glob(path.name))
    if not found:
        raise InputError(f"{path}: no such file; correct `path`")
    return found
