"""A folder that mirrors a portal: a Parquet file for each zone and span, in the native format.

A span that was fetched soon after it ended may yet be revised. It is named `.recent`, and fetched again.
"""

import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import httpx

from flexreserve import progress
from flexreserve.errors import RunError
from flexreserve.readers.feeds.download import AbsentError, NotReadyError, download, new_client, redacted
from flexreserve.readers.feeds.freshness import reach
from flexreserve.readers.feeds.retrying import (
    FAILURES_WAITED_FOR,
    SETTLED_DAYS,
    BehindError,
    FeedFile,
    UndeliveredError,
    with_retries,
)
from flexreserve.readers.portals import Portal, portal_named
from flexreserve.readers.source import Source


def mirror(
    source: Source,
    folder: Path,
    first_day: date,
    last_day: date,
    timezone: str | None,
    troubles: list[str] | None = None,
    *,
    awaiting: bool = True,
) -> list[Path]:
    """The files of those days, oldest first, once what is missing or may be revised has been fetched.

    `awaiting` waits for the forecast of `last_day`. `troubles` is as for `locate`.
    """
    portal, zone = portal_named(str(source.portal)), str(source.zone)
    portal.timezone_of(zone)
    place, today = folder / source.path / zone, date.today()
    # Nothing is forecast further ahead, so a mistyped year costs no requests.
    spans = list(
        _spans(portal, max(first_day, source.since or date.min), min(last_day, today + timedelta(8)))
    )
    due = [(first, after) for first, after in spans if not (place / f"{first}.parquet").exists()]
    progress.begin(f"Fetching {zone} from {source.portal}", len(due))
    failures = 0
    with new_client(source) as client:
        # The latest first: if the portal is down, that is the one to have waited for.
        for first, after in reversed(due):
            settled = (today - after).days >= SETTLED_DAYS
            awaited = awaiting and first <= last_day < after and not settled
            file = FeedFile("", min(last_day, after - timedelta(1)), awaited, False, settled)
            attempt = partial(_fetch, client, portal, source, file, (first, after), place, timezone)
            try:
                if failures < FAILURES_WAITED_FOR:
                    with_retries(attempt, file, source, f"{source.portal}, zone {zone}")
            except UndeliveredError as error:
                error.note_in(troubles)
                failures += not error.behind
            progress.advance(1)
    names = ([f"{first}.parquet", f"{first}.recent.parquet"] for first, _ in spans)
    return [
        path
        for choices in names
        for path in [place / name for name in choices if (place / name).exists()][:1]
    ]


def _spans(portal: Portal, first_day: date, last_day: date) -> Iterator[tuple[date, date]]:
    while first_day <= last_day:
        yield (span := portal.span(first_day))
        first_day = span[1]


def _fetch(
    client: httpx.Client,
    portal: Portal,
    source: Source,
    file: FeedFile,
    span: tuple[date, date],
    place: Path,
    timezone: str | None,
    last_try: bool,
) -> None:
    recent, whole = place / f"{span[0]}.recent.parquet", place / f"{span[0]}.parquet"
    address = (source.address or portal.address).removesuffix("?")
    pace = source.requests_per_minute or (None if source.address else portal.requests_per_minute)
    # As a feed with the key in its address, so that no message can show the key.
    key = f"?${{{portal.key_variable}}}" if portal.key_variable else ""
    feed = source.model_copy(
        update={
            "path": address + key,
            "requests_per_minute": pace,
        }
    )
    try:
        place.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".fetching-", dir=place) as scratch:
            answer, fresh = Path(scratch) / "answer", Path(scratch) / "rows"

            def get(path: str) -> Path | None:
                try:
                    download(client, address + path, feed, answer)
                except AbsentError:
                    return None
                return answer

            try:
                rows = portal.rows(get, str(source.zone), *span).dropna()
            except NotReadyError as error:
                raise NotReadyError(redacted(str(error), feed), error.wait_seconds) from None
            # An empty answer is not kept: it may come from a portal that is being repaired.
            if rows.empty:
                raise AbsentError("the portal has no data for it")
            rows.assign(zone=source.zone).to_parquet(fresh, index=False)
            fresh.replace(whole if file.settled else recent)
            if file.settled:
                recent.unlink(missing_ok=True)
    except OSError as error:
        raise RunError(f"{place}: a download cannot be saved ({error.strerror}); free some space") from None
    if file.awaited:
        found = reach(recent, source, timezone, file.last_day, "forecast")
        if not (found.some if last_try else found.every):
            raise BehindError(f"{found.ends}, before the end of {file.last_day}")
