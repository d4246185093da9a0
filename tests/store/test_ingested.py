"""A file that has grown or been corrected gives what the general reader makes of it, whatever is cached."""

import pickle
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from flexreserve.chain.ingest import ingest
from flexreserve.chain.timely import timely_rows
from flexreserve.errors import InputError
from flexreserve.inputs.resample import on_time
from flexreserve.inputs.survey import late_issues, survey
from flexreserve.readers import files, limits
from flexreserve.readers.containers import parquet
from flexreserve.readers.merge import merge
from flexreserve.readers.rows import DTYPES, SERIES
from flexreserve.readers.source import Source
from flexreserve.store import pieces
from flexreserve.store.cache import Cache
from flexreserve.store.ingested import ingest_file
from flexreserve.store.sql import query
from flexreserve.study import Study

STUDY = Study(name="grid", timezone="Europe/Berlin")
START = pd.Timestamp("2024-10-30", tz=STUDY.timezone).tz_convert("UTC")  # the third day is in November
EVER = pd.Timestamp("2000-01-01", tz="UTC"), pd.Timestamp("2100-01-01", tz="UTC")
OCTOBER, NOVEMBER = date(2024, 10, 1).toordinal(), date(2024, 11, 1).toordinal()
HOUR = pd.Timedelta(hours=1)


def plain(days, zones=("North", "East", "West"), minutes=60):
    times = pd.date_range(START, periods=days * 1440 // minutes, freq=f"{minutes}min")
    series = [(zone, resource) for zone in zones for resource in ("wind", "load")]
    return pd.concat(
        [
            pd.DataFrame({"time": times, "zone": zone, "resource": resource}).assign(
                mw=np.random.default_rng(number).integers(1000, 9000, len(times)) / 8
            )
            for number, (zone, resource) in enumerate(series)
        ],
        ignore_index=True,
    )


def some(rows, rng, share=0.1):
    return rng.random(len(rows)) < share


def issued(rows, hours_before):
    return rows.assign(issue_time=rows["time"].dt.floor("D") - hours_before * HOUR)


def with_total(rows, name):
    total = rows.groupby(["time", "resource"], as_index=False)["mw"].sum().assign(zone=name)
    return pd.concat([rows, total])


def renamed(rows, rng, column, old, new):
    return rows.assign(**{column: rows[column].mask((rows[column] == old) & some(rows, rng, 0.5), new)})


# What the quick reader takes itself, and then what it must leave to the general one.
HARMLESS = {
    "corrected": lambda rows, rng: rows.assign(mw=rows["mw"] + some(rows, rng, 0.005)),
    "gaps": lambda rows, rng: rows[~some(rows, rng, rng.choice([0.02, 0.5]))],
    "blanks": lambda rows, rng: rows.assign(mw=rows["mw"].mask(some(rows, rng))),
    "a blank zone": lambda rows, rng: rows.assign(mw=rows["mw"].mask(rows["zone"] == "East")),
    "by time": lambda rows, rng: rows.sort_values("time", kind="stable"),
    "shuffled": lambda rows, rng: rows.sample(frac=1, random_state=rng),
    "coarser": lambda rows, rng: rows[(rows["time"] < START + 20 * HOUR) | (rows["time"].dt.minute == 0)],
    "quantiles": lambda rows, rng: rows.assign(q90=rows["mw"] + 9, q10=rows["mw"].mask(some(rows, rng)) - 9),
    "issued": lambda rows, rng: issued(rows, rng.choice([20, 2, -90])),
    "reissued": lambda rows, rng: pd.concat([issued(rows, 40), issued(rows[::2], rng.choice([20, 2, -90]))]),
    "partly issued": lambda rows, rng: pd.concat([rows, issued(rows[some(rows, rng, 0.5)], 20)]),
    "kinds": lambda rows, rng: pd.concat([rows.assign(kind="forecast"), rows.assign(kind="Measured")]),
    "stated": lambda rows, rng: rows.assign(minutes=15),
    "other words": lambda rows, rng: rows.replace({"load": "Demand", "West": "Total"}),
    "a remark": lambda rows, rng: rows.assign(comment="checked"),
}
AWKWARD = {
    "repeats": lambda rows, rng: pd.concat([rows, rows[some(rows, rng)]]),
    "a contradiction": lambda rows, rng: pd.concat([rows, rows[:1].assign(mw=1.0)]),
    "a total": lambda rows, rng: with_total(rows, rng.choice(["All", "Total"])),
    "a subtotal": lambda rows, rng: pd.concat(
        [with_total(rows, "All"), rows[rows["zone"] == "East"].assign(zone="X")]
    ),
    "spellings": lambda rows, rng: renamed(rows, rng, "zone", "North", rng.choice(["NORTH", "North "])),
    "synonyms": lambda rows, rng: renamed(rows, rng, "resource", "load", "demand"),
    "parts": lambda rows, rng: rows.replace({"wind": "wind onshore", "load": "wind offshore"}),
    "a lone row": lambda rows, rng: pd.concat([rows, rows[:1].assign(resource="solar")]),
    "no name": lambda rows, rng: renamed(rows, rng, "zone", "West", None),
    "a blank row": lambda rows, rng: rows.reindex([*rows.index, -1]),
    "too big": lambda rows, rng: rows.assign(mw=rows["mw"].mask(some(rows, rng, 0.01), 1e13)),
    "too long": lambda rows, rng: rows.assign(minutes=90),
    "units": lambda rows, rng: rows.assign(unit="MWh"),
}
CHANGES = HARMLESS | AWKWARD
SETTINGS = [{}, {"kind": "actual"}, {"step_minutes": 15}, {"unit": "kW"}, {"interval": "end"}]
SETTINGS += [{"unit": "MWh"}, {"zone": "North"}, {"resource": "wind"}, {"zones": {"*st": "Flanks"}}]


def write(rows, path, row_group_size=None):
    if path.suffix == ".csv":
        rows.to_csv(path, index=False)
    else:
        rows.to_parquet(path, index=False, row_group_size=row_group_size)


def in_order(rows):
    return rows.astype(DTYPES).sort_values([*SERIES, "issue_time", "time"], ignore_index=True)


def fingerprint(rows):
    return list(rows.columns), pd.util.hash_pandas_object(in_order(rows)).sum()


def by_general_reader(path, source):
    parts = list(files.read_parts(path, source, STUDY.timezone))
    holdings = sorted(holding for part in parts for holding in survey(part, STUDY, 2))
    late = sorted(issue for part in parts for issue in late_issues(part, STUDY))
    return holdings, late, fingerprint(pd.concat(parts))


def by_ingestion(cache, path, source):
    zones, late, _ = ingest_file(cache, path, source, STUDY, 2)
    rows = pd.concat([file.rows(cache, *EVER) for file in zones])
    return [holding for file in zones for holding in file.holdings], late, fingerprint(rows)


def outcome(read, *arguments):
    try:
        return read(*arguments)
    except InputError as error:
        return str(error)


def stored(root):
    return {path.relative_to(root) for path in root.rglob("*.parquet")}


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    name=st.sampled_from(["forecasts.parquet", "forecasts.csv"]),
    minutes=st.sampled_from([60, 30]),
    options=st.just({}) | st.sampled_from(SETTINGS),
    part_rows=st.sampled_from([10**6, 900, 200]),
    always=st.lists(st.sampled_from(list(HARMLESS)), max_size=2, unique=True),
    each_day=st.lists(st.lists(st.sampled_from(list(CHANGES)), max_size=2), min_size=2, max_size=3),
    seed=st.integers(0, 999),
)
def test_a_changing_file_is_read_as_if_for_the_first_time(
    name, minutes, options, part_rows, always, each_day, seed
):
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "PART_ROWS", part_rows)
        patch.setattr(parquet, "_BATCH_ROWS", 250)
        patch.setattr(parquet, "_HELD_BYTES", 9000)
        patch.setattr(pieces, "MOST_ZONES", 2)
        path, source, warm = Path(folder, name), Source(path=name, **options), Cache(Path(folder, "warm"))
        for days, changes in enumerate(each_day, start=2):
            rows, rng = plain(days, minutes=minutes), np.random.default_rng(seed)
            for change in (*always, *changes):
                rows = CHANGES[change](rows.reset_index(drop=True), rng)
            write(rows, path, row_group_size=100 * days)
            expected, cold = outcome(by_general_reader, path, source), Cache(Path(folder, f"cold{days}"))
            event("refused" if isinstance(expected, str) else "read")
            for cache in (warm, cold):
                assert outcome(by_ingestion, cache, path, source) == expected
            assert stored(cold.root) <= stored(warm.root)  # which are named for their bytes


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
@pytest.mark.parametrize("change", CHANGES)
def test_the_quick_reader_takes_only_plain_tables(tmp_path, monkeypatch, change, suffix):
    path, source = tmp_path / f"forecasts.{suffix}", Source(path="any")
    write(CHANGES[change](plain(3, minutes=30), np.random.default_rng(0)), path)
    expected = outcome(by_general_reader, path, source)
    if change in HARMLESS:
        monkeypatch.delattr(files, "table_drafts")
    assert outcome(by_ingestion, Cache(tmp_path), path, source) == expected


def ingested(folder, *sources, **options):
    study = STUDY.model_copy(update={"input": tuple(Source(**source) for source in sources)})
    return ingest(Cache(folder / "store"), study, folder, [NOVEMBER], 30, **options)


def test_a_new_day_stores_only_its_month(tmp_path):
    for days, rows_stored in ((3, 6 * 72), (4, 6 * (72 + 48))):
        write(plain(days), tmp_path / "forecasts.parquet")
        assert ingested(tmp_path, {"path": "forecasts.parquet"}).counts.computed == {"ingest": 1}
        found = query(tmp_path / "store", "SELECT file, count(*) AS n FROM ingested GROUP BY file")
        assert found.to_numpy().tolist() == [["forecasts.parquet", rows_stored]]


@pytest.mark.parametrize("harm", [Path.unlink, lambda path: path.write_bytes(b"?" + path.read_bytes()[1:])])
def test_any_lost_or_damaged_file_is_rebuilt(tmp_path, harm):
    write(plain(3), tmp_path / "forecasts.parquet")
    ingested(tmp_path, {"path": "forecasts.parquet"})
    whole = {path: path.read_bytes() for path in (tmp_path / "store").rglob("*.parquet")}
    for path in whole:
        harm(path)
        assert ingested(tmp_path, {"path": "forecasts.parquet"}).counts.computed == {"ingest": 1}
        assert {path: path.read_bytes() for path in (tmp_path / "store").rglob("*.parquet")} == whole
    assert ingested(tmp_path, {"path": "forecasts.parquet"}).counts.reused == {"ingest": 1}


def as_on_workers(function, items):
    return [pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(function))(item))) for item in items]


@pytest.mark.parametrize("spread", [None, as_on_workers])
def test_the_first_mistake_in_the_study_is_the_one_reported(tmp_path, spread):
    write(plain(3).assign(resource="tides"), tmp_path / "forecasts.csv")
    with pytest.raises(InputError, match="'tides' is not load"):
        ingested(tmp_path, {"path": "forecasts.csv"}, {"path": "absent.csv"}, spread=spread)


@pytest.mark.parametrize("months", [[OCTOBER], [NOVEMBER], [OCTOBER, NOVEMBER]])
@pytest.mark.parametrize(
    "names", [["forecasts"], ["forecasts", "actuals"], ["forecasts", "actuals", "more actuals"]]
)
def test_timely_rows_are_the_files_merged(tmp_path, names, months):
    forecasts = pd.concat([issued(plain(3), 40), issued(plain(3), 2)]).assign(q10=1.0)
    tables = {"forecasts": forecasts, "actuals": plain(3), "more actuals": plain(4)}
    for name in names:
        write(tables[name], tmp_path / f"{name}.csv")
    inputs = ingested(tmp_path, *({"path": f"{name}.csv"} for name in names), spread=as_on_workers)
    given_files = [(str(tmp_path / s.path), s) for s in inputs.study.input]
    every = merge(
        [(name, s, on_time(files.read_file(Path(name), s, None), STUDY)) for name, s in given_files]
    )
    month = np.where(every["time"] < START + 48 * HOUR, OCTOBER, NOVEMBER)
    expected = every[(every["zone"] == "East") & (every["resource"] == "wind") & np.isin(month, months)]
    rows = timely_rows(inputs.files["East"], inputs.cache, inputs.study, ["wind", "solar"], months)
    assert in_order(rows["wind"]).to_csv() == in_order(expected).to_csv()
    assert rows["solar"].empty
