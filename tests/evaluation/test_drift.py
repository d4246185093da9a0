import numpy as np
import pytest

from flexreserve.evaluation.drift import recent_coverage
from flexreserve.sizing.settings import Rule

DAY = np.repeat(np.arange(28), 24)
HELD_MW = np.full(len(DAY), 100.0)


def recent(short_hours, long_hours, rule=None, days=28):
    day = np.zeros(24)
    day[:short_hours], day[24 - long_hours :] = 160, -130
    errors_mw = np.where(days > DAY, np.tile(day, 28), np.nan)[:, None]
    return recent_coverage(DAY, HELD_MW, HELD_MW, errors_mw, rule or Rule())


def test_outcomes_by_hand():
    found = recent(2, 1)
    assert (found.days, found.drift) == (28, "")
    assert [found.coverage, found.uncovered_short_mw, found.uncovered_long_mw] == pytest.approx(
        [21 / 24, 5, 1.25]
    )


@pytest.mark.parametrize(
    ("short_hours", "long_hours", "rule", "drift"),
    [
        (6, 0, Rule(), "short in 25.0% of intervals, against 5.0%"),
        (0, 0, Rule(), "coverage 100.0%, against 90.0%"),
        (0, 0, Rule(coverage=0.99), ""),
        (2, 0, Rule(risk_short_mw=2, risk_long_mw=2), "5.0 MW uncovered short, against a ceiling of 2"),
    ],
)
def test_drift_is_named(short_hours, long_hours, rule, drift):
    assert recent(short_hours, long_hours, rule).drift == drift


def test_a_few_days_say_nothing():
    assert recent(12, 0, days=6) is None
