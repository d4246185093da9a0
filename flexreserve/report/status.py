"""What needs attention, area by area: said once for the page, the artifact, the terminal and the exports."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from flexreserve.report.summary import counted
from flexreserve.report.tables import BLANK, Table
from flexreserve.sizing import fallback
from flexreserve.sizing.series import SYSTEM
from flexreserve.store import overrides

# From the most pressing to the least.
STATES = NOT_PUBLISHED, FALLBACK, OVERRIDDEN, FLAGGED, SIZED = (
    "Not published",
    "Fallback",
    "Overridden",
    "Flagged",
    "Sized",
)
_MOST_FINDINGS = 6


@dataclass
class Area:
    """A zone, or SYSTEM, after a run."""

    state: str = SIZED
    actuals_to: str = BLANK
    attention: list[str] = field(default_factory=list)

    def mark(self, state: str, *findings: str) -> None:
        self.state = min(self.state, state, key=STATES.index)
        self.attention += findings

    def read_flags(self, flags: Sequence[str]) -> None:
        """Take in the flags of a day's intervals."""
        parts = flag_parts(flags)
        for part, count in sorted(parts.items(), key=lambda own: STATES.index(state_of(own[0])))[
            :_MOST_FINDINGS
        ]:
            where = "" if count == len(flags) else f" ({count} of {len(flags)} intervals)"
            self.mark(state_of(part), f"{part}{where}")
        if len(parts) > _MOST_FINDINGS:
            self.attention.append(f"{len(parts) - _MOST_FINDINGS} more flags are in reserves.csv")


@dataclass(frozen=True)
class Status:
    headline: str
    worst: str
    lines: list[str]  # about the run as a whole
    table: Table


def flag_parts(flags: Iterable[str]) -> Counter[str]:
    """How many intervals have each of the things that a flag can list."""
    parts: Counter[str] = Counter()
    for flag, count in Counter(filter(None, flags)).items():
        parts.update(dict.fromkeys(flag.split("; "), count))
    return parts


def state_of(part: str) -> str:
    return (
        FALLBACK
        if part.startswith(fallback.MARK)
        else OVERRIDDEN
        if part.startswith(overrides.MARK)
        else FLAGGED
    )


def status(areas: Mapping[str, Area], lines: Sequence[str] = (), caveats: Sequence[str] = ()) -> Status:
    """The areas, those that need attention first. `caveats` hold every day, so they raise no alarm."""
    names = sorted(
        areas, key=lambda name: (STATES.index(areas[name].state), not areas[name].attention, name != SYSTEM)
    )
    needy = sum(bool(area.attention) for area in areas.values())
    kinds = Counter(
        areas[name].state.replace(SIZED, "with a warning") for name in names if areas[name].attention
    )
    counts = ", ".join(f"{count} {kind.lower()}" for kind, count in kinds.items())
    if needy:
        headline = f"{needy} of {counted(len(areas), 'area')} need{'s' * (needy == 1)} attention: {counts}."
    else:
        headline = (
            f"{counted(len(areas), 'area')} sized. {'See the notes' if lines else 'Nothing needs attention'}."
        )
    rows = [
        [name, areas[name].state, areas[name].actuals_to, _sentences(areas[name].attention)] for name in names
    ]
    worst = areas[names[0]].state if names else NOT_PUBLISHED
    return Status(
        headline,
        FLAGGED if worst == SIZED and (needy or lines) else worst,
        [*lines, *(f"Warning: {text}." for text in caveats)],
        Table(["Area", "State", "Actuals to", "Needs attention"], [False] * 4, rows),
    )


def _sentences(findings: Iterable[str]) -> str:
    return " ".join(f"{text[0].upper()}{text[1:].rstrip('.')}." for text in findings)
