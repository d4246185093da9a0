"""What a published revision's run sized its figures against."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flexreserve.figure.span import Grounds
from flexreserve.sizing.density import NET
from flexreserve.sizing.series import Clock, make_clock
from flexreserve.store.codec import columns_densities
from flexreserve.store.published import Revision
from flexreserve.store.tables import columns_of

SIZED = "sized"  # the table of the figures beneath any overrides
EVIDENCE = ("distributions", "forecasts", "units")


def clock_of(record: Mapping[str, Any]) -> Clock:
    day, settings = date.fromisoformat(record["day"]), record["settings"]
    return make_clock(day, day, settings["timezone"], settings["step_minutes"])


def sized_table(revision: Revision) -> pa.Table:
    return revision.unlabelled(SIZED if revision.has(SIZED) else "reserves")


def evidence_of(revision: Revision) -> dict[str, pa.Table]:
    return {name: revision.unlabelled(name) for name in EVIDENCE if revision.has(name)}


def grounds_of(revision: Revision) -> Grounds:
    return grounds_in(evidence_of(revision))


def grounds_in(evidence: Mapping[str, pa.Table]) -> Grounds:
    table = evidence["distributions"]
    nets = columns_of(table.filter(pc.equal(table["stage"].cast(pa.string()), "convolve")))
    order = np.argsort(nets["time"])
    units = columns_of(evidence["units"]) if "units" in evidence else None
    return Grounds(nets["time"][order], columns_densities(nets)[NET].errors[order], units)
