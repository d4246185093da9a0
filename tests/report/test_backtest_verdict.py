import numpy as np
import pytest

from flexreserve.evaluation.backtest import backtest_tables, pooling
from flexreserve.evaluation.tally import concat_tallies, tally
from flexreserve.report.backtest_verdict import findings, headline
from flexreserve.sizing.settings import Rule
from tests.evaluation.frames import backtest_frame

ERRORS = np.tile([-10.1, -10, 0, 10, 10.1, 0], 40)  # 10 MW each way covers two thirds, cheaply


@pytest.mark.parametrize(
    ("reserves", "days", "expected"),
    [
        ({"knn": 11}, 10, "knn met the 90% coverage target."),
        ({"knn": 10}, 10, "knn missed the 90% coverage target."),
        ({"static": 20, "knn": 10}, 10, "static met the 90% coverage target; every method with a lower"),
        ({"static": 1, "knn": 10}, 10, "No method met the 90% coverage target; knn had the lowest"),
        ({"static": 20, "knn": 11}, 2, "Too few days"),
    ],
)
def test_headline(reserves, days, expected):
    frame = backtest_frame(ERRORS[: 24 * days], {method: (mw, mw) for method, mw in reserves.items()})
    assert headline(backtest_tables(tally(frame, "UTC"), Rule())["summary"], Rule()).startswith(expected)


def test_a_good_mean_does_not_hide_a_zone_that_missed():
    reserves = {"A": 11, "B": 11, "C": 11, "D": 10}
    whole = concat_tallies(
        [tally(backtest_frame(ERRORS, {"knn": (mw, mw)}, z), "UTC") for z, mw in reserves.items()]
    )
    tables = backtest_tables(whole, Rule())
    assert tables["summary"].promise[0] == "met"
    said = findings(tables["summary"], tables["by_zone"], pooling(whole.daily))
    assert "knn missed the promise in 1 of 4 areas: D (66.7%)." in said
