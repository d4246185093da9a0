"""A synthetic system written out as a study folder."""

import json
import re
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from flexreserve.synthetic.system import START, TIMEZONE, generate_zones
from flexreserve.synthetic.zones import PAPER_ZONES


def write_study(
    folder: Path,
    days: int,
    seed: int = 0,
    zones: int | Sequence[str] = PAPER_ZONES,
    step_minutes: int = 60,
    actual_minutes: int = 5,
    start: date = START,
    timezone: str = TIMEZONE,
    quantiles: bool = True,
    fallback: bool = False,
) -> Path:
    """Write a synthetic system as a study: `forecasts.parquet`, `actuals.parquet` and `study.toml`.

    Only one zone is in memory at a time.

    Args:
        folder: Where to write. It is created if need be, and files of those names are replaced.
        days: The number of local days.
        seed: The same seed gives the same data.
        zones: The zones' names, or how many. Default: eleven, named A to K.
        step_minutes: The step of the forecasts. It must divide an hour.
        actual_minutes: The step of the actuals. It must divide `step_minutes`.
        start: The first day.
        timezone: The time zone of a day.
        quantiles: Give the forecasts their true percentiles in MW, `q1` to `q99`.
        fallback: Set `fallback = true` in the study.

    Returns:
        The path of `study.toml`.
    """
    parts = generate_zones(days, seed, zones, step_minutes, actual_minutes, start, timezone, quantiles)
    folder.mkdir(parents=True, exist_ok=True)
    lines = ['name = "Synthetic demo"', "synthetic = true", f'timezone = "{timezone}"']
    lines += ["fallback = true"] * fallback
    writers: dict[str, pq.ParquetWriter] = {}
    with ExitStack() as stack:
        for part in parts:
            for name, frame in (("forecasts", part.forecasts), ("actuals", part.actuals)):
                table = pa.Table.from_pandas(frame, preserve_index=False)
                if name not in writers:
                    path = folder / f"{name}.parquet"
                    writer = pq.ParquetWriter(path, table.schema, use_dictionary=["zone", "resource"])
                    writers[name] = stack.enter_context(writer)
                writers[name].write_table(table)
            for zone, capacities in part.capacity_mw.items():
                if capacities:
                    lines += ["", f"[capacity_mw.{_toml_key(zone)}]"]
                    lines += [f"{resource} = {mw}" for resource, mw in capacities.items()]
    study = folder / "study.toml"
    study.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return study


def _toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
