"""What is in force after a later run, override or withdrawal. Figures are merged nowhere else."""

from collections.abc import Iterable

import numpy as np

from flexreserve.errors import InputError
from flexreserve.figure.overrides import Override, Withdrawal
from flexreserve.figure.span import Span
from flexreserve.figure.zone_day import ZoneDay, zone_day


def in_force(earlier: ZoneDay | None, later: ZoneDay | Override | Withdrawal) -> ZoneDay:
    """The day after one more event.

    A run replaces the intervals that it sets, and leaves any override over them. One that was due before an
    update in force undoes nothing: it only fills the intervals that no run has sized.
    """
    if isinstance(later, ZoneDay):
        return later if earlier is None else _after_run(earlier, later)
    assert earlier is not None
    times = (
        later.times if isinstance(later, Withdrawal) else np.array([piece.start for piece in later.pieces])
    )
    cut = (override.outside(times, earlier.clock.step_minutes) for override in earlier.overrides)
    overrides = [override for override in cut if override.pieces]
    overrides += [later] if isinstance(later, Override) else []
    return zone_day(earlier.area, earlier.clock, earlier.spans, overrides)


def after_all(runs: Iterable[ZoneDay]) -> list[ZoneDay]:
    """By area and day, the figures once the runs have followed each other in the order given."""
    by_area: dict[str, dict[int, ZoneDay]] = {}
    for sized in runs:
        days = by_area.setdefault(sized.zone, {})
        days[sized.day] = in_force(days.get(sized.day), sized)
    return [days[day] for days in by_area.values() for day in sorted(days)]


def is_superseded(earlier: ZoneDay, later: ZoneDay) -> bool:
    """Whether an update that was due after the later one's run is in force."""
    due = later.spans[0].origin.run.issued_at
    return any(span.origin.run.is_update and span.origin.run.issued_at > due for span in earlier.spans)


def up_to(earlier: ZoneDay, later: ZoneDay) -> ZoneDay:
    """The earlier day with its overrides, and with its runs' figures only up to the later one's first."""
    return zone_day(
        earlier.area, earlier.clock, begun_before(later.spans[0], earlier.spans), earlier.overrides
    )


def _after_run(earlier: ZoneDay, later: ZoneDay) -> ZoneDay:
    (new,) = later.spans
    clocks = {(day.clock.timezone, day.clock.step_minutes) for day in (earlier, later)}
    if is_superseded(earlier, later):
        unsized = new[~np.isin(new.time, np.concatenate([span.time for span in earlier.spans]))]
        if len(clocks) > 1 or not len(unsized.time):
            return earlier
        spans = [unsized, *earlier.spans]
    elif new.origin.run.is_update:
        if len(clocks) > 1 and earlier.spans:
            raise InputError("the day was published with another step or time zone; update it with those")
        spans = [*begun_before(new, earlier.spans), new]
    else:
        spans = [new]
    return zone_day(later.area, later.clock, spans, earlier.overrides)


def begun_before(update: Span, spans: Iterable[Span]) -> list[Span]:
    """What an update leaves of earlier spans."""
    cut = (span[span.time < update.time[0]] for span in spans)
    return [span for span in cut if len(span.time)]
