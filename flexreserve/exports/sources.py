"""Where the command finds requirements: in a store, or in a run's `reserves.csv`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from flexreserve.errors import InputError
from flexreserve.exports.files import DAY_AHEAD_FILE, has_updates, read_flags, read_reserves, run_summary
from flexreserve.exports.requirements import pick_zone, zone_names
from flexreserve.readers.containers.sheet import listed
from flexreserve.store.layout import existing_store
from flexreserve.store.published import latest_revisions, one_study, read_published
from flexreserve.study import STUDY_FILE, study_name


@dataclass(frozen=True)
class Found:
    """Requirements, with what is known of their origin."""

    reserves: pd.DataFrame
    zones: list[str]  # also those that have nothing on the days asked for
    place: Path
    origin: str
    synthetic: bool
    flags: Sequence[str] = ()  # of the reserves' rows


def reserves_file(source: Path | None, *, day_ahead: bool = False) -> Path | None:
    """The `reserves.csv` that a path stands for, or the `day_ahead.csv` beside it; None if it is a study."""
    file = _reserves_file(source)
    if not (file and day_ahead and file.name != DAY_AHEAD_FILE and has_updates(file)):
        return file
    if not file.with_name(DAY_AHEAD_FILE).exists():
        raise InputError(f"{file} holds updated figures; give the study, whose store has the day-ahead ones")
    return file.with_name(DAY_AHEAD_FILE)


def _reserves_file(source: Path | None) -> Path | None:
    if source is None:
        return None
    if not source.exists():
        raise InputError(f"{source}: no such file or folder; give a study or a reserves.csv")
    if not source.is_dir():
        return None if source.suffix.lower() == ".toml" else source
    is_study = (source / STUDY_FILE).exists() or any(source.glob("forecasts.*"))
    return source / "reserves.csv" if (source / "reserves.csv").exists() and not is_study else None


def from_file(path: Path, timezone: str | None) -> Found:
    reserves, summary = read_reserves(path, timezone), run_summary(path)
    zones = list(
        dict.fromkeys([*zone_names(reserves), *(failure["zone"] for failure in summary.get("failed", ()))])
    )
    zones = [zone for zone in zones if zone != "all zones"]
    origin = f"{path} (a dry run, which was not published)" if summary.get("dry_run") else str(path)
    return Found(reserves, zones, path, origin, summary.get("synthetic") is True, read_flags(path))


def from_store(
    store: str | None,
    study: Path | str | None,
    first: date | None,
    last: date | None,
    *,
    day_ahead: bool = False,
) -> Found:
    """The latest revisions of a study (its path or its name) on the days, and on the next if it has any."""
    root, name = existing_store(store), study_name(str(study)) if isinstance(study, Path) else study
    folders = one_study(root, name)
    frames = [read_published(root, name, first, last, day_ahead=day_ahead)]
    if last and last < date.max:
        with suppress(InputError):
            frames.append(
                read_published(root, name, last + timedelta(1), last + timedelta(1), day_ahead=day_ahead)
            )
    zone = frames[0]["time"].dt.tz
    reserves = pd.concat([frame.assign(time=frame["time"].dt.tz_convert(zone)) for frame in frames])
    # A day's record names every area that was due, those that no run has yet published too.
    areas, seen = dict.fromkeys(folders), set()
    for revision in latest_revisions(folders, first, last, day_ahead=day_ahead):
        if revision.folder.parent.name not in seen:
            seen.add(revision.folder.parent.name)
            areas, record = areas | dict.fromkeys(revision.areas()), revision.record()
    origin = f"the latest {'day-ahead ' * day_ahead}revisions of {record['study']!r} in {root}"
    return Found(
        reserves,
        list(areas),
        root,
        origin,
        bool(record["settings"].get("synthetic")),
        list(reserves.get("flag", ())),
    )


def zones_at_hand(found: Found, names: Sequence[str]) -> list[str]:
    """The named zones, provided that each has requirements."""
    zones = [pick_zone(found.zones, name) for name in names]
    if absent := sorted(set(zones) - set(zone_names(found.reserves))):
        raise InputError(
            f"nothing is published for {listed(absent)} on these days; size them, or choose zones with --zone"
        )
    return zones


def require_timezone(found: Found, timezone: str | None) -> None:
    """Published reserves have their own."""
    if timezone not in (None, published := str(found.reserves["time"].dt.tz)):
        raise InputError(f"the reserves were published in {published}, not {timezone}; leave out --timezone")


@contextmanager
def about(place: Path | None) -> Iterator[None]:
    """Name the place in any mistake that the block finds."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}" if place else str(error)) from None
