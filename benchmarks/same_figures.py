"""Every method's reserves on real grids against the release's, with fallback, outages and updates.

Run `python -m benchmarks.same_figures $DATA` in the checkout. It compares `size_reserves` and the `backtest`
command, and fails if any figure is more than 0.01 MW from the release's, or has another flag.
"""

import argparse
import sys
from pathlib import Path

import pandas as pd

from benchmarks.commands import SAME_MW, installed_release, measure, scratch_with_server
from flexreserve.sizing.methods import METHODS

# Each span holds a change of the clocks.
GRIDS = {
    "germany": ("Europe/Berlin", "2024-10-01", "2024-11-15"),
    "nyiso": ("America/New_York", "2019-03-04", "2019-03-17"),
    "denmark": ("Europe/Copenhagen", "2024-03-15", "2024-06-15"),
}
SETTINGS = {"fallback": True, "actuals_delay_hours": 2, "update_hours": 12}
LIBRARY_CALL = f"""
import sys, warnings, pandas as pd
from flexreserve.api import size_reserves
folder, timezone, first, last, out = sys.argv[1:]
tables = [pd.read_parquet(f"{{folder}}/{{name}}.parquet") for name in ("forecasts", "actuals")]
given = {SETTINGS} | {{"timezone": timezone, "day": first, "last_day": last}}
given["outages"] = pd.read_csv(f"{{folder}}/units.csv")
warnings.simplefilter("ignore")
pd.concat(size_reserves(*tables, method=method, **given) for method in {list(METHODS)}).to_csv(out)
"""


def study_of(source, timezone):
    """The grid's data with two made-up units in each zone."""
    folder = Path(source.name)
    folder.mkdir()
    for name in ("forecasts.parquet", "actuals.parquet"):
        (folder / name).symlink_to(source / name)
    zones = pd.read_parquet(folder / "actuals.parquet", columns=["zone"])["zone"].unique()
    units = [
        (zone, f"{zone} {mw}", mw, chance) for zone in zones for mw, chance in ((400, 0.03), (150, 0.08))
    ]
    pd.DataFrame(units, columns=["zone", "unit", "mw", "probability"]).to_csv(
        folder / "units.csv", index=False
    )
    lines = [f"{name} = {str(value).lower()}" for name, value in SETTINGS.items()]
    (folder / "study.toml").write_text(
        "\n".join([f'timezone = "{timezone}"', 'outages = "units.csv"', *lines])
    )
    return folder


def figures(study, timezone, first, last, version, path):
    """From the library, and from the command."""
    out = Path(f"{version}-{study}")
    methods = [word for method in METHODS for word in ("--method", method)]
    words = ["backtest", study, "--from", first, "--to", last, *methods, "--targets", "--store", version]
    measure("-m", "flexreserve", *words, "--out", out, path=path)
    measure("-c", LIBRARY_CALL, study, timezone, first, last, out / "library.csv", path=path)
    return [pd.read_csv(out / name, keep_default_na=False) for name in ("library.csv", "reserves.csv")]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--grid", choices=GRIDS, action="append")
    args, checkout, agree = parser.parse_args(), Path.cwd(), []
    data, labels, sides = args.data.resolve(), ["time", "zone", "method", "flag"], ["up_mw", "down_mw"]
    with scratch_with_server():
        release = installed_release(checkout)
        for name in args.grid or GRIDS:
            given = study_of(data / name, GRIDS[name][0]), *GRIDS[name]
            pairs = zip(figures(*given, "old", release), figures(*given, "new", ""), strict=True)
            for way, (old, new) in zip(("size_reserves", "backtest"), pairs, strict=True):
                apart_mw, alike = (
                    (old[sides] - new[sides]).abs().max(axis=None),
                    old[labels].equals(new[labels]),
                )
                flagged = (new["flag"] != "").sum()
                print(
                    f"{name}, {way}: {len(new):,} rows, {flagged:,} flagged, at most {apart_mw:.3f} MW apart",
                    end="",
                )
                print("" if alike else "; the rows or their flags differ", flush=True)
                agree.append(alike and apart_mw <= SAME_MW)
    sys.exit(not all(agree))


if __name__ == "__main__":
    main()
