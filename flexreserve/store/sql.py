"""The SQL face of the store: DuckDB views over its Parquet. No run ever opens a DuckDB file."""

import glob
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

import duckdb
import pandas as pd

from flexreserve.errors import InputError
from flexreserve.sizing.distributions import LEVELS
from flexreserve.store.layout import CACHE, PUBLISHED
from flexreserve.store.sql_writes import refuse_writes_inside

_QUANTILES = (
    "* EXCLUDE (median_mw, tick_mw, ticks), "
    "list_transform(ticks, lambda t: median_mw + tick_mw * t) AS quantiles_mw"
)
_LATEST = "QUALIFY revision = max(revision) OVER (PARTITION BY study, zone, day)"
_BEFORE_UPDATES = (
    "QUALIFY revision = coalesce("
    "min(revision) FILTER (updated_at IS NOT NULL) OVER (PARTITION BY study, zone, day) - 1, "
    "max(revision) OVER (PARTITION BY study, zone, day))"
)
_RECORDS = f"{PUBLISHED}/*/*/*/r*"
# view: files, columns, filter
VIEWS = {
    "reserves": (f"{_RECORDS}/reserves.parquet", "*", _LATEST),
    "day_ahead": (f"{_RECORDS}/reserves.parquet", "* EXCLUDE (updated_at)", _BEFORE_UPDATES),
    "revisions": (f"{_RECORDS}/reserves.parquet", "*", ""),
    "evidence": (f"{_RECORDS}/distributions.parquet", _QUANTILES, ""),
    "units": (f"{_RECORDS}/units.parquet", "*", ""),
    "ingested": (f"{CACHE}/ingest/*/*.parquet", "*", ""),
    "resampled": (f"{CACHE}/resample/*/*/*.parquet", "*", ""),
    "set_aside": (f"{CACHE}/validate/*/*/*.parquet", "*", ""),
    "checks": (f"{CACHE}/check/*/*/*.parquet", "*", ""),
    "selections": (f"{CACHE}/select/*/*/*.parquet", "*", ""),
    "densities": (f"{CACHE}/density/*/*/*.parquet", _QUANTILES, ""),
    "net_densities": (f"{CACHE}/convolve/*/*/*.parquet", _QUANTILES, ""),
    "sized": (f"{CACHE}/size/*/*/*.parquet", "*", ""),
}


def create_views(connection: duckdb.DuckDBPyConnection, root: Path, names: Iterable[str] = VIEWS) -> None:
    """Create the views whose stage has files, and `levels`: the probability of each stored quantile."""
    for name in names:
        pattern, columns, condition = VIEWS[name]
        if next(root.glob(pattern), None) is not None:
            files = f"{glob.escape(root.as_posix())}/{pattern}".replace("'", "''")
            source = f"read_parquet('{files}', union_by_name = true, hive_partitioning = false)"
            if "updated_at" in condition:  # which no file has until a day is updated
                source = (
                    f"(FROM {source} UNION ALL BY NAME SELECT NULL::TIMESTAMPTZ AS updated_at WHERE false)"
                )
            connection.execute(f"CREATE OR REPLACE VIEW {name} AS SELECT {columns} FROM {source} {condition}")
    rows = ", ".join(f"({index}, {level:.9f}::DOUBLE)" for index, level in enumerate(LEVELS, start=1))
    connection.execute(f"CREATE OR REPLACE VIEW levels AS FROM (VALUES {rows}) AS t(position, level)")


def query(root: Path, sql: str) -> pd.DataFrame:
    """Run SQL over the store's views, such as `reserves` and `revisions`.

    Args:
        root: The store's folder.
        sql: DuckDB SQL. It may write files, but not inside the store.

    Returns:
        The last statement's rows, with times in UTC.

    Raises:
        InputError: The SQL is wrong, or would write inside the store.
    """
    words = set(re.findall(r"\w+", sql.lower()))
    # Binding a view reads its files' footers, so make only those that the text can mean.
    names = [name for name in VIEWS if name in words] or list(VIEWS)
    try:
        with (
            tempfile.TemporaryDirectory() as spill,
            duckdb.connect(
                config={"autoinstall_known_extensions": False, "temp_directory": spill}
            ) as connection,
        ):
            for statement in connection.extract_statements(sql):
                refuse_writes_inside(root.resolve(), statement.query)
            connection.execute("SET TimeZone = 'UTC'")
            create_views(connection, root, names)
            rows = connection.sql(sql)
            result: pd.DataFrame = pd.DataFrame() if rows is None else rows.to_arrow_table().to_pandas()
            return result
    except duckdb.CatalogException as error:
        present = [name for name, (pattern, _, _) in VIEWS.items() if next(root.glob(pattern), None)]
        raise InputError(
            f"{str(error).splitlines()[0]} This store has the views {', '.join(present)}, levels"
        ) from None
    except duckdb.Error as error:
        hint = "\nIf a cache file is damaged, `flexreserve prune --damaged` removes it"
        cure = hint if f"{CACHE}/" in str(error) else ""
        raise InputError(f"{error}{cure}") from None


def write_database(root: Path, target: Path) -> None:
    """A DuckDB file of the views, for an analyst to keep open. It holds no data, so it follows the store."""
    if any(target.resolve().is_relative_to(root.resolve() / folder) for folder in (PUBLISHED, CACHE)):
        raise InputError(f"{target} is among the store's own files; give another place")
    try:
        with duckdb.connect(target) as connection:
            create_views(connection, root)
    except duckdb.Error as error:
        raise InputError(f"{target}: {error}; close the file elsewhere, or give another name") from None
