"""The spans of a revision of format 1, which kept findings only as the words of a flag.

Its record describes the last run alone. An update's record names the revision that it `follows`, and that one
describes the intervals that had begun.
"""

from collections.abc import Callable, Mapping
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from flexreserve.arrays import Columns, Floats, Ints, take
from flexreserve.figure.merging import begun_before
from flexreserve.figure.run import Origin, run_of
from flexreserve.figure.span import Grounds, Span
from flexreserve.figure.zone_day import DIRECTIONS, UPDATED_AT
from flexreserve.inputs.grid import Grid
from flexreserve.sizing.findings import RAISED, Code, Findings, finding, mapped
from flexreserve.sizing.products import BINDS, TERMS, blocks, has_terms, largest_in_block
from flexreserve.sizing.settings import Rule
from flexreserve.store.grounds import clock_of, grounds_of, sized_table
from flexreserve.store.published import Revision
from flexreserve.store.tables import columns_of
from flexreserve.timing import Timing


def spans_of(revision: Revision) -> list[Span]:
    record = revision.record()
    if not record["key"]:  # only an override gave figures
        return []
    last = span_of(record, columns_of(sized_table(revision)), partial(grounds_of, revision), revision.number)
    follows = record.get("update", {}).get("follows")
    begun = begun_before(last, spans_of(revision.numbered(follows))) if follows else []
    return [*begun, last] if len(last.time) else begun


def span_of(
    record: Mapping[str, Any], sized: Columns, grounds: Callable[[], Grounds], number: int | None = None
) -> Span:
    """The rows that the record's own run sized."""
    settings = record["settings"]
    timing = {name: settings[name] for name in (*Timing.model_fields, "timezone") if name in settings}
    run = run_of(date.fromisoformat(record["day"]).toordinal(), Grid.model_validate(timing))
    rule, sized = Rule.model_validate(settings["rule"]), take(sized, run.sets(sized["time"]))
    flags = sized["flag"]
    rung = max((fallback["rung"] for fallback in record.get("fallbacks", ())), default=0)
    left_out = {"flag", UPDATED_AT, *BINDS, *TERMS}
    columns = {name: values for name, values in sized.items() if name not in left_out}
    columns["findings"] = mapped(partial(_findings, rung), flags)
    terms = {name: sized[name] for name in (*BINDS, *TERMS)} if has_terms(sized) else {}
    clock = clock_of(record)
    block = blocks(clock, rule.block_hours)[np.isin(clock.time, sized["time"])]
    for side in DIRECTIONS:
        columns[f"floor_{side}_mw"] = floor_by_flags_mw(columns | terms | {"flag": flags}, side, block)
    return Span(Origin(run, settings["method"], rule, record["key"], number), columns | terms, grounds)


def _findings(rung: int, flag: str) -> Findings:
    """The whole flag as one finding, with the record's worst rung. A raised figure's is kept apart."""
    before, raised, after = flag.rpartition(f"; {RAISED}")
    if not raised:
        return (finding(Code.RECORDED, rung=rung, flag=flag),) if flag else ()
    rest = [finding(Code.RECORDED, flag=after.removeprefix("; "))] if after else []
    return finding(Code.RECORDED, rung=rung, flag=before), finding(Code.RAISED), *rest


def floor_by_flags_mw(sized: Columns, side: str, block: Ints) -> Floats:
    """Format 1 kept no floor. That a fallback's least figure applied, only the words of its flag tell."""
    floor_mw = sized.get(f"errors_{side}_mw", sized[f"{side}_mw"]) * [
        RAISED in flag for flag in sized["flag"]
    ]
    for term in ("incident", "history"):
        floor_mw = np.maximum(floor_mw, sized.get(f"{term}_{side}_mw", 0))
    return largest_in_block(floor_mw.astype(float), block)
