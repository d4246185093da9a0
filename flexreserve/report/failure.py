"""What a failed run leaves in its output folder. Light to import: a run can fail early."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from flexreserve.errors import RunError
from flexreserve.store.layout import replacing

PREVIOUS = "previous"
_RESULTS = ("reserves.csv", "reserves.html", "report.html")
_REPORTED = "flexreserve_reported"


def set_aside(out: Path) -> None:
    """Move an earlier run's results to `previous/`, so that they neither pass for this one's nor are lost."""
    if any((out / name).is_file() for name in ("reserves.csv", "report.html")):
        (out / PREVIOUS).mkdir(exist_ok=True)
        for name in (*_RESULTS, "checks.csv", "summary.json"):
            (out / PREVIOUS / name).unlink(missing_ok=True)
            with suppress(FileNotFoundError):
                (out / name).rename(out / PREVIOUS / name)
    for name in ("reserves.html", "checks.csv"):  # of a run that failed too
        (out / name).unlink(missing_ok=True)


def reported(error: Exception) -> Exception:
    """Mark an error whose run has written its own files."""
    setattr(error, _REPORTED, True)
    return error


def is_reported(error: BaseException) -> bool:
    return hasattr(error, _REPORTED)


@contextmanager
def leaving_the_cause(out: Path) -> Iterator[None]:
    """If the block fails, `out` says so. One that no run has written to misleads nobody, and is left."""
    try:
        yield
    except BaseException as error:
        if not is_reported(error) and any((out / name).is_file() for name in (*_RESULTS, "summary.json")):
            failed = [{"zone": "all zones", "day": None, "reason": str(error) or "interrupted"}]
            summary = {"published": 0, "unchanged": 0, "failed": failed, "at": datetime.now(UTC).isoformat()}
            with suppress(OSError, RunError):  # the first fault is the one to tell
                set_aside(out)
                with replacing(out / "summary.json") as temporary:
                    temporary.write_text(json.dumps(summary, indent=2) + "\n")
        raise
