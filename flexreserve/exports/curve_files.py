"""`demand_curve.csv`, its floors, and the note on what they hold."""

import io
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from flexreserve.exports import notes
from flexreserve.exports.basis import Basis
from flexreserve.exports.curves import Pricing, curves_of, floors_of
from flexreserve.figure.zone_day import ZoneDay
from flexreserve.local_days import day_text
from flexreserve.readers.containers.sheet import listed
from flexreserve.readers.text_out import write_csv
from flexreserve.sizing.demand_curve import LAST_LEVEL
from flexreserve.store.layout import replacing


def write_curves(
    days: Iterable[ZoneDay], basis: Basis, settings: Mapping[str, Any], pricing: Pricing, out: Path
) -> str:
    """Write the files, with one zone's day in memory at a time. Returns the note and their paths."""
    paths = [out / "demand_curve.csv", out / "floors.csv", out / "demand-curve.txt"]
    notes.require_free(paths)
    flags: dict[str, list[pd.DataFrame]] = {}
    methods: dict[str, None] = {}
    floored = 0
    with ExitStack() as stack:  # no file is replaced until all are written
        drafts = [stack.enter_context(replacing(path)) for path in paths]
        curves_file, floors_file, note = (stack.enter_context(draft.open("wb")) for draft in drafts)
        for day in days:
            _append(curves_of(day, pricing), curves_file)
            _append(floors := floors_of(day, pricing), floors_file)
            flags.setdefault(day.zone, []).extend(rows for rows in [day.flags] if len(rows))
            methods |= dict.fromkeys(span.origin.method for span in day.spans)
            floored += int((floors["up_mw"] + floors["down_mw"] > 0).sum())
        lines = _description(list(flags), list(methods), basis, settings, pricing, floored)
        lines += [line for rows in flags.values() if rows for line in notes.flag_lines(pd.concat(rows))]
        note.write("\n".join([*lines, ""]).encode(errors="backslashreplace"))
    return notes.printed(lines, paths)


def _append(rows: pd.DataFrame, file: BinaryIO) -> None:
    write_csv(rows, text := io.StringIO())
    header, newline, body = text.getvalue().partition("\n")
    file.write((body if file.tell() else header + newline + body).encode())


def _description(
    zones: list[str],
    methods: list[str],
    basis: Basis,
    settings: Mapping[str, Any],
    pricing: Pricing,
    floored: int,
) -> list[str]:
    lines = [
        f"Demand curves of {listed(zones, len(zones))}, by {listed(methods)}, from {basis.text}.",
        f"Delivery days {day_text(basis.days[0])} to {day_text(basis.days[-1])} in {settings['timezone']}. "
        "Times are interval starts, with their offset.",
        f"A price is for one MW held for an hour, if a MWh short costs {pricing.price_short:,.10g} and a MWh "
        f"long {pricing.price_long:,.10g}.",
        f"Each curve has {pricing.steps} equal step(s), up to the requirement or the {LAST_LEVEL:.1%} "
        f"quantile of the errors{' with the outages' * bool(settings.get('outages'))}, whichever is larger.",
    ]
    if settings.get("synthetic"):
        lines.append(notes.SYNTHETIC)
    if floored:
        lines.append(
            f"In {floored} interval(s) a floor or an override is due whatever the price. It comes first, as "
            "a step of its own at the full price, and stands in floors.csv."
        )
    return lines
