"""A day's scenarios, from their distributions to their file and page. It needs no server."""

from pathlib import Path

import pandas as pd

from flexreserve.exports import notes
from flexreserve.exports.basis import Basis
from flexreserve.exports.scenario_files import write_scenarios
from flexreserve.flows import outputs
from flexreserve.flows.distributions import scenarios_of
from flexreserve.report.scenarios import write_scenarios_page
from flexreserve.report.summary import counted
from flexreserve.store.layout import replacing


def write_day_scenarios(basis: Basis, count: int, seed: int, out: Path) -> str:
    """Write `scenarios.parquet` and `scenarios.html`. Returns what to print."""
    paths = [out / "scenarios.parquet", out / "scenarios.html"]
    notes.require_free(paths)
    study, days, scenarios = scenarios_of(basis, count, seed)
    methods = " and ".join(dict.fromkeys(span.origin.method for day in days for span in day.spans))
    scope = (
        f"{counted(count, 'scenario')} of {counted(len(days), 'area')} on {scenarios.times[0].date()}, "
        f"with seed {seed}. The distributions are by {methods}, from {basis.text}. "
        "These are forecast errors: forced outages, floors and overrides are not in them."
    )
    flags = notes.flag_lines(pd.concat([day.flags for day in days]))
    about = {"study": study.name, "synthetic": study.synthetic, "method": study.method, "seed": seed}
    with replacing(paths[0]) as table, replacing(paths[1]) as page:
        write_scenarios(table, scenarios, about | {"published": bool(basis.revisions)})
        lines = write_scenarios_page(page, outputs.about(study), scenarios, study, scope, flags)
    return notes.printed([scope, *[notes.SYNTHETIC] * study.synthetic, *lines], paths)
