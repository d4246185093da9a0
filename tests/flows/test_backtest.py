from datetime import date

import numpy as np
import pandas as pd
import pytest

from flexreserve.errors import ZonesFailed
from flexreserve.store.sql import query
from tests.grids import TIMEZONE, make_grid, on, read_reserves, read_summary, with_bands, write_grid

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("prefect_server")]
FIRST, DAY, LAST = date(2024, 10, 24), date(2024, 10, 27), date(2024, 10, 29)


def call(name, study, *days, store="store", **parameters):
    from flexreserve.flows.backfill import backfill
    from flexreserve.flows.backtest import backtest
    from flexreserve.flows.day_ahead import day_ahead

    out = study.parent / f"out-{name}"
    flow = {"backfill": backfill, "backtest": backtest, "day_ahead": day_ahead}[name]
    flow(str(study), *days, store=str(study.parent / store), out=str(out), **parameters)
    return out


def test_a_day_cut_off_at_its_deadline_equals_that_day_in_a_backtest(tmp_path):
    forecasts, actuals = make_grid(zones=["A", "B"])
    forecasts = with_bands(forecasts)
    full = write_grid(tmp_path / "full", forecasts, actuals, sources="PDD")
    cut = write_grid(
        tmp_path / "cut",
        forecasts[on(forecasts, "2024", "2024-10-27")],
        actuals[on(actuals, "2024", "2024-10-25")],
        sources="PDD",
    )
    replayed = read_reserves(call("backtest", full, FIRST, LAST, methods=["knn", "adaptive"], targets=[]))
    assert not (tmp_path / "store" / "published").exists()
    for method in ("knn", "adaptive"):
        daily = read_reserves(call("day_ahead", cut, DAY, store="other", method=method))
        same_day = replayed[replayed["time"].str.startswith("2024-10-27") & (replayed["method"] == method)]
        pd.testing.assert_frame_equal(daily, same_day.reset_index(drop=True))
        # The cut-off files differ, so they are read again; nothing after that is.
        shared = read_summary(call("day_ahead", cut, DAY, method=method))["computed"]
        assert not {"check", "select", "density", "convolve", "size"} & set(shared)


def test_a_backtest_reuses_a_daily_run_and_lists_the_days_it_skips(tmp_path):
    forecasts, actuals = make_grid()
    study = write_grid(tmp_path / "study", forecasts[~on(forecasts, "2024-10-28")], actuals)
    daily = read_summary(call("day_ahead", study, DAY, store="daily"))["computed"]
    out = study.parent / "out-backtest"
    cold = read_summary(call("backtest", study, FIRST, LAST, store="empty"))["computed"]
    warm = read_summary(call("backtest", study, FIRST, LAST, store="daily"))["computed"]
    for stage in ("ingest", "select", "density", "size"):
        assert warm.get(stage, 0) == cold[stage] - daily[stage]
    assert set(pd.read_csv(out / "skipped.csv")["day"]) == {"2024-10-28"}

    reserves = read_reserves(out).query("method == 'knn'")
    errors = (actuals["mw"] - forecasts["mw"]) * np.where(actuals["resource"] == "load", 1, -1)
    net_mw = errors.groupby(actuals["time"].map(pd.Timestamp.isoformat)).sum()[reserves["time"]].to_numpy()
    covered = (net_mw <= reserves["up_mw"]) & (net_mw >= -reserves["down_mw"])
    assert pd.read_csv(out / "summary.csv").set_index("method")["coverage"]["knn"] == pytest.approx(
        covered.mean()
    )


def test_a_backtest_hides_a_revision_until_it_is_known_and_scores_against_it(tmp_path):
    forecasts, actuals = make_grid(resources=["load"])
    revised = actuals[on(actuals, "2024-10-24", "2024-10-25")].assign(
        mw=lambda rows: rows["mw"] + 900, issue_time=pd.Timestamp("2024-10-28 09:00", tz=TIMEZONE)
    )
    plain = write_grid(tmp_path / "plain", forecasts, actuals)
    before = read_reserves(call("backtest", plain, FIRST, LAST, methods=["static"], targets=[]))
    out = call(
        "backtest",
        write_grid(tmp_path / "study", forecasts, pd.concat([actuals, revised])),
        FIRST,
        LAST,
        methods=["static"],
        targets=[],
    )
    changed = read_reserves(out)["up_mw"] != before["up_mw"]
    assert set(before["time"][changed].str[:10]) == {"2024-10-29"}
    assert pd.read_csv(out / "summary.csv")["miss_short"][0] >= 48 / 145


def test_a_backfill_equals_the_daily_runs_resumes_and_skips_unchanged_days(tmp_path):
    forecasts, actuals = make_grid()
    study = write_grid(tmp_path / "study", forecasts[~on(forecasts, "2024-10-29")], actuals)
    daily = read_reserves(call("day_ahead", study, DAY))
    with pytest.raises(ZonesFailed, match=r"North, 2024-10-29: .*no forecast"):
        call("backfill", study, FIRST, LAST)
    summary = read_summary(tmp_path / "out-backfill")
    assert (summary["published"], summary["unchanged"]) == (4, 1)

    actuals.loc[on(actuals, "2024-10-26"), "mw"] += 5  # first seen for the 28th
    out = call("backfill", write_grid(study, forecasts, actuals), FIRST, LAST)
    revisions = query(
        tmp_path / "store", "SELECT day, max(revision) AS n FROM revisions GROUP BY 1 ORDER BY 1"
    )
    assert revisions["n"].tolist() == [1, 1, 1, 1, 2, 1]
    pd.testing.assert_frame_equal(
        read_reserves(out).query("time.str.startswith('2024-10-27')").reset_index(drop=True), daily
    )
