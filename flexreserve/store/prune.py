"""Freeing space. Only cache and the leftovers of killed runs are ever removed."""

import shutil
import time
from contextlib import suppress
from pathlib import Path

from flexreserve.store.cache import is_whole
from flexreserve.store.layout import CACHE, PUBLISHED, UNFINISHED

_DAY_SECONDS = 86400


def prune(root: Path, older_than_days: float = 0, *, damaged_only: bool = False) -> tuple[int, int]:
    """Remove cache files over the given age, or just damaged ones. Returns the files and bytes removed."""
    now, files, size = time.time(), 0, 0
    for path in list((root / CACHE).rglob("*.parquet")):
        with suppress(FileNotFoundError):
            status = path.stat()
            if (
                not is_whole(path)
                if damaged_only
                else now - status.st_mtime >= older_than_days * _DAY_SECONDS
            ):
                path.unlink()
                files, size = files + 1, size + status.st_size
    pattern = f"{UNFINISHED}*"
    for path in [*root.glob(pattern), *(root / PUBLISHED).glob(pattern), *(root / CACHE).rglob(pattern)]:
        # A younger one may belong to a run in progress.
        with suppress(FileNotFoundError):
            if now - path.stat().st_mtime > _DAY_SECONDS:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
    return files, size
