import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flexreserve.chain.interventions import Request, intervene
from flexreserve.cli.main import main
from flexreserve.errors import InputError, RunError
from flexreserve.sizing.density import noted
from flexreserve.sizing.distributions import from_samples, normal
from flexreserve.store.cache import Cache, Stage
from flexreserve.store.codec import columns_densities, density_columns
from flexreserve.store.layout import FORMAT_VERSION, slug, store_root
from flexreserve.store.prune import prune
from flexreserve.store.published import publish, read_published
from flexreserve.store.sql import query
from flexreserve.study import Study
from tests.grids import snapshot

FIXTURES = Path(__file__).parent / "formats"
TIMES = np.array(["2024-01-01T00", "2024-01-01T01"], dtype="datetime64[us]")


@pytest.mark.parametrize("written", ["1", "1-adaptive", "2"])
def test_a_day_of_each_format_can_be_overridden_and_restored(tmp_path, written):
    root = shutil.copytree(FIXTURES / written, tmp_path / "store")
    record = json.loads(next(root.rglob("record.json")).read_text())
    study, before = Study.model_validate(record["settings"]), read_published(root)
    asked = record["zone"], record["day"], None, "a test", "Desk 2"
    intervene(root, study, Request(*asked, up_mw=1234.5))
    assert set(read_published(root).query("flag.str.startswith('override')")["up_mw"]) == {1234.5}
    intervene(root, study, Request(*asked, withdraw=True))
    kept = before.columns.drop(["revision", "published_at"])
    pd.testing.assert_frame_equal(read_published(root)[kept], before[kept])


def test_densities_come_back_from_the_cache(tmp_path):
    wild = from_samples(np.array([[0, 0, 0, 1e7], [-5, 1, 2, 30.0]]))
    densities = {
        "load": noted(
            normal(np.array([3.0, 0]), np.array([100.0, 0])),
            {"bias": np.array([3.0, 0])},
            source="=x",
            samples=7,
        ),
        "wind": noted(wild),
    }
    keys = {738886: "a", 738887: "b"}
    blocks = [density_columns(TIMES, densities), density_columns(TIMES, {"wind": densities["wind"]})]
    Stage(Cache(tmp_path), "density", "Z", keys).fill(lambda items: blocks)
    again = Stage(Cache(tmp_path), "density", "Z", keys | {738888: "c"})
    both, one = map(columns_densities, again.read(keys))
    assert again.missing == [738888] and list(one) == ["wind"]
    np.testing.assert_allclose(both["load"].errors.values_mw, densities["load"].errors.values_mw, atol=0.01)
    assert not both["load"].errors.values_mw[1].any()
    np.testing.assert_allclose(both["wind"].errors.values_mw[1], wild.values_mw[1], atol=0.002)
    assert (both["load"].notes["source"][0], both["load"].notes["samples"][1]) == ("=x", 7)
    assert both["load"].terms_mw["bias"].tolist() == [3, 0] and not both["wind"].terms_mw


def test_names_get_safe_folders_that_differ_whatever_the_file_systems_case():
    slugs = [slug(name) for name in ("../x", "x", "X", "N.Y.C.", "N Y C", "東京", "", "a" * 999)]
    assert len({name.lower() for name in slugs}) == len(slugs)
    assert all(name.replace("_", "").replace("-", "").isalnum() and len(name) < 50 for name in slugs)


def test_racing_publishers_each_get_a_revision(tmp_path):
    def add(key):
        record = {"study": "s", "zone": "z", "day": "2024-01-01", "key": key, "settings": {"method": "knn"}}
        return publish(tmp_path, record, {"reserves": [{"time": TIMES, "up_mw": np.full(2, float(key))}]})[
            0
        ].number

    with ThreadPoolExecutor(8) as pool:
        numbers = list(pool.map(add, range(16)))
    stored = query(tmp_path, "SELECT DISTINCT revision FROM revisions ORDER BY up_mw")
    assert sorted(numbers) == list(range(1, 17)) and stored["revision"].tolist() == numbers


def test_pruning_removes_only_old_leftovers_and_damaged_files(tmp_path):
    cache = Cache(tmp_path)
    good, bad = (
        tmp_path / cache.put("cache/size/z/m", {key: {"x": np.ones(1)}}, {})[key].file for key in "ab"
    )
    bad.write_bytes(bad.read_bytes()[:-9])
    old, young = tmp_path / ".unfinished-old", tmp_path / ".unfinished-young"
    old.mkdir(), young.mkdir()
    os.utime(old, (0, 0))
    with pytest.raises(InputError, match="prune --damaged"):
        query(tmp_path, "FROM sized")
    assert prune(tmp_path, damaged_only=True)[0] == 1
    assert [path.exists() for path in (good, bad, old, young)] == [True, False, False, True]


@pytest.mark.parametrize(
    "words", [["prune"], ["query", "FROM reserves"], ["explain", "North", "2024-10-27T12:00"], ["demo"]]
)
def test_a_store_of_a_newer_format_is_refused_untouched(tmp_path, capsys, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    store = shutil.copytree(FIXTURES / "1", tmp_path / "store")
    (store / "format.json").write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    before = snapshot(tmp_path)
    assert main([*words, "--store", str(store)]) == 2
    assert "upgrade flexreserve" in capsys.readouterr().err and snapshot(tmp_path) == before


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_store_of_every_format_opens_whole(tmp_path, capsys, version):
    """The fixtures were published from normal bands with sd 100 MW: at 90%, then at ceilings of 5 MW."""
    store = store_root(shutil.copytree(FIXTURES / str(version), tmp_path / "store"))
    np.testing.assert_allclose(
        query(store, "FROM revisions WHERE revision = 1")["up_mw"], [164.49] * 25, rtol=0.005
    )
    np.testing.assert_allclose(
        read_published(store, first=date(2024, 10, 27))["down_mw"], [125.56] * 25, rtol=0.005
    )
    p95 = "SELECT quantiles_mw[position] AS mw FROM evidence, levels WHERE level = 0.95 AND resource = 'wind'"
    np.testing.assert_allclose(query(store, p95)["mw"], [60 * 1.6449] * 50, rtol=0.001)
    for revision, mw in (("1", "164."), ("2", "125.")):
        assert (
            main(
                [
                    "explain",
                    "North",
                    "2024-10-27T12:00",
                    "--revision",
                    revision,
                    "--store",
                    str(store),
                    "--out",
                    str(tmp_path),
                ]
            )
            == 0
        )
        assert f": {mw}" in capsys.readouterr().out.splitlines()[0]


def test_a_stored_adaptive_record_still_accounts_for_every_mw(tmp_path, capsys):
    store = shutil.copytree(FIXTURES / "1-adaptive", tmp_path / "store")
    assert main(["explain", "North", "2024-10-27T12:00", "--store", str(store), "--out", str(tmp_path)]) == 0
    account = capsys.readouterr().out.partition("Down (MW)\n")[2].partition("\n\n")[0].splitlines()
    *parts, reserve = np.array([line.split()[-2:] for line in account], dtype=float)
    stored = read_published(store).set_index("time").loc["2024-10-27T12:00+01:00", ["up_mw", "down_mw"]]
    assert len(parts) > 5 and list(reserve) == pytest.approx(list(stored), abs=0.05)
    assert list(np.sum(parts, axis=0)) == pytest.approx(list(stored), abs=0.5)


def test_a_damaged_record_is_named_and_never_replaced(tmp_path):
    store = shutil.copytree(FIXTURES / "1", tmp_path / "store")
    next(store.rglob("r0002/reserves.parquet")).write_bytes(b"PAR1")
    with pytest.raises(RunError, match="restore it from a backup"):
        read_published(store)
