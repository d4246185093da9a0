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
    """Write forecasts.parquet, actuals.parquet and study.toml, a zone at a time; return the last's path.

    The settings are those of `generate`, and the study's `fallback`.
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
