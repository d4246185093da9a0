import numpy as np
import pandas as pd
import pytest

from flexreserve.errors import InputError
from flexreserve.evaluation.backtest import across_targets, backtest_tables, pooling
from flexreserve.evaluation.scores import scores
from flexreserve.evaluation.tally import concat_tallies, tally
from flexreserve.sizing.settings import Rule
from tests.evaluation.frames import backtest_frame

# knn is 30 short once and 5 long once; an error equal to the reserve is covered.
ERRORS = [40, -25, 10, -20]
RESERVES = {"knn": (10, 20), "static": (50, 25)}


def scored(frame, rule=None, **options):
    return scores(tally(frame, "UTC").daily, rule or Rule(), **options).set_index("method")


def tables(*frames, rule=None, timezone="UTC"):
    return backtest_tables(concat_tallies([tally(frame, timezone) for frame in frames]), rule or Rule())


def missing_days(days, missed):
    """Errors that exceed a reserve of 10 MW all through the first `missed` days."""
    return np.repeat(np.where(np.arange(days) < missed, 11, 0), 24)


def test_scores_by_hand():
    expected = {
        "coverage": 0.5,
        "miss_short": 0.25,
        "miss_long": 0.25,
        "arr_mw": 30,
        "uncovered_short_mw": 7.5,
        "uncovered_long_mw": 1.25,
        "risk_short_mw": 1,
        "risk_long_mw": 2,
        "cost_mw": 30 + 20 * 8.75,
        "relative_cost": 205 / 75,
        "narr": 0.4,
        "narr_up": 0.2,
        "narr_down": 0.8,
    }
    assert scored(backtest_frame(ERRORS, RESERVES)).loc["knn", list(expected)].to_dict() == pytest.approx(
        expected
    )


def test_a_miss_is_priced_by_its_own_tails_share():
    table = scored(backtest_frame(ERRORS, RESERVES), Rule(miss_short=0.01, miss_long=0.1))
    assert table.cost_mw["knn"] == pytest.approx(30 + 100 * 7.5 + 10 * 1.25)


def test_narr_against_a_named_method():
    frame = backtest_frame(ERRORS, RESERVES)
    assert scored(frame, reference="knn").loc["static", ["narr", "narr_up", "narr_down"]].tolist() == [
        2.5,
        5,
        1.25,
    ]
    with pytest.raises(InputError, match="gaussian"):
        scored(frame, reference="gaussian")


def test_each_interval_weighs_the_same_however_many_fine_errors_it_has():
    table = scored(backtest_frame([[14, 0, 0, 0], [18, np.nan, np.nan, 0]], {"knn": (10, 10)}))
    assert table.coverage["knn"] == 1 - (1 / 4 + 1 / 2) / 2
    assert table.uncovered_short_mw["knn"] == (4 / 4 + 8 / 2) / 2


def test_methods_are_scored_on_the_intervals_that_all_sized_and_that_were_measured():
    frame = backtest_frame([99, np.nan, 0, 0], RESERVES)
    frame = frame[(frame.method == "static") | (frame.index > 0)]
    assert scored(frame)[["intervals", "coverage"]].to_numpy().tolist() == [[2, 1], [2, 1]]
    assert tally(frame, "UTC").daily.set_index("method").unscored["static"] == 2


def test_a_zone_that_one_method_never_sized_counts_for_none():
    result = tables(backtest_frame(ERRORS, RESERVES), backtest_frame([99], {"static": (1, 1)}, zone="B"))
    assert set(result["by_zone"].zone) == {"A"}


def test_nothing_to_score_is_the_users_to_know():
    with pytest.raises(InputError, match="actuals"):
        tables(backtest_frame([np.nan] * 3, RESERVES))


def test_months_and_hours_are_local():
    frame = backtest_frame([0] * (25 + 96 + 1), RESERVES, start="2024-10-27", timezone="Europe/Berlin")
    result = tables(frame, timezone="Europe/Berlin")
    months, hours = (result[name].query("method == 'knn'") for name in ("by_month", "by_hour"))
    assert dict(zip(months.month, months.intervals, strict=True)) == {"2024-10": 121, "2024-11": 1}
    assert hours.intervals.tolist()[:4] == [6, 5, 6, 5]


def test_confidence_interval_counts_days_not_intervals():
    row = tables(backtest_frame(missing_days(400, 40), {"knn": (10, 10)}))["summary"].iloc[0]
    half = 1.96 * np.sqrt(0.9 * 0.1 / 400)
    assert (row.coverage_low, row.coverage_high) == pytest.approx((0.9 - half, 0.9 + half), abs=0.004)


def test_zones_that_miss_on_the_same_days_add_no_confidence():
    frames = [backtest_frame(missing_days(100, 10), {"knn": (10, 10)}, zone=zone) for zone in "ABCD"]
    assert tables(*frames)["summary"].coverage_low[0] == pytest.approx(
        tables(frames[0])["summary"].coverage_low[0]
    )


@pytest.mark.parametrize(
    ("days", "missed", "rule", "promise"),
    [
        (100, 10, Rule(), "met"),
        (100, 13, Rule(), "within chance"),
        (100, 25, Rule(), "missed"),
        (3, 0, Rule(), "too few days"),
        (100, 25, Rule(risk_short_mw=0.3, risk_long_mw=0.3), "met"),
        (100, 25, Rule(risk_short_mw=0.1, risk_long_mw=0.1), "missed"),
        (100, 25, Rule(risk_long_mw=0.1), "missed"),
    ],
)
def test_promise(days, missed, rule, promise):
    frame = backtest_frame(missing_days(days, missed), {"knn": (10, 10)})
    assert tables(frame, rule=rule)["summary"].promise.tolist() == [promise]


@pytest.mark.parametrize("baseline", ["static", "gaussian"])
def test_areas_count_the_same_in_the_ranking_whatever_their_size(baseline):
    big = backtest_frame([0], {baseline: (1000, 0), "knn": (1100, 0)})
    small = backtest_frame([0], {baseline: (10, 0), "knn": (5, 0)}, zone="B")
    summary = tables(big, small)["summary"]
    assert summary.method.tolist() == ["knn", baseline]
    np.testing.assert_allclose(summary.relative_cost[0], 0.8 if baseline == "static" else np.nan)


def test_worst_misses_keep_one_a_day():
    worst = tally(backtest_frame([40, 35] + [0] * 22 + [-25], RESERVES), "UTC").worst
    assert worst[["direction", "error_mw", "uncovered_mw"]].to_numpy().tolist() == [
        ["short", 40, 30],
        ["long", -25, 5],
    ]


def test_uncovered_energy_follows_the_step():
    table = across_targets({0.8: tally(backtest_frame(ERRORS, RESERVES), "UTC")}, step_minutes=15)
    assert table.uncovered_mwh.tolist() == [35 / 4, 0]


def test_pooling_sets_the_zones_total_against_the_system():
    reserves = {"A": (30, 10), "B": (40, 20), "SYSTEM": (50, 25)}
    frames = [backtest_frame(ERRORS, {"knn": mw}, zone=zone) for zone, mw in reserves.items()]
    assert pooling(tally(pd.concat(frames), "UTC").daily).iloc[0].tolist() == ["knn", 100, 75, 0.25]
    assert pooling(tally(frames[0], "UTC").daily).empty
